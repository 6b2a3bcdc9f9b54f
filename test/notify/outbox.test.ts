// Delivery to targets: stored first, at least once, in order, patiently, and within bounds.
import { expect, test } from 'vitest';
import {
  BACKLOG_MAX,
  DELIVERIES_AT_ONCE_PER_TARGET,
  GIVE_UP_AFTER_MS,
} from '../../src/notify/limits.ts';
import { HOOK, MINUTE, range, SECOND, simulate, told, watch } from '../support/simulation.ts';

const DELIVERED = { kind: 'delivered' };
const DOWN = { kind: 'failed', reason: 'HTTP 500.', unreachable: false };
const OTHER_HOOK = 'https://other-hook.test/';

const statesOf = async (world) => (await world.show()).deliveries.map(({ state }) => state);

async function withTargetDown(peers, fields) {
  const world = await simulate(peers);
  world.posted = await world.post({ notify: [HOOK], ...fields });
  world.answer = () => DOWN;
  return world;
}

function slowly(world, delayMs) {
  return new Promise((resolve) =>
    world.simulation.timeline.after(delayMs, () => resolve(DELIVERED)),
  );
}

test('a notification is on every disk of its list, even a slow one, before anyone is told', async () => {
  const world = await simulate(5);
  const { executor } = await world.post({ notify: [HOOK] });
  const { store } = world.hosts.find(({ id }) => id !== executor).peer.roles;
  const merge = store.merge.bind(store);
  store.merge = async (entries) => {
    if (entries.some(({ kind }) => kind === 'outbox')) await slowly(world, 200);
    return merge(entries);
  };

  const copies = [];
  const countCopies = ({ id }) => {
    const holds = ({ disk }) => [...disk.tables.entries.keys()].some((key) => key.endsWith(id));
    copies.push(world.hosts.filter(holds).length);
    return DELIVERED;
  };
  world.answer = (_url, _host, notification) => countCopies(notification);
  world.simulation.onStore = (host, { value }) => {
    if (host.id === executor && value?.kind === 'log-record') countCopies(value.value);
  };

  await world.serve([11]);
  expect(copies).toEqual([5, 5]);
});

test('a target that is down across a failover then gets everything, in order, under the same ids', async () => {
  const world = await withTargetDown(5);
  await world.serve([11, 12]);
  world.hostOf(world.posted.executor).powerOff();
  await world.run(15 * SECOND);
  await world.serve([13]);
  await world.run(MINUTE);

  world.answer = () => DELIVERED;
  await world.run(MINUTE);
  const ids = world.delivered.map(({ id }) => id);
  expect(told(world.delivered)).toEqual(['fired 11', 'fired 12', 'fired 13']);
  expect((await world.inbox()).map(({ id }) => id)).toEqual(ids);
  expect(world.attempts[0].notification.id).toBe(ids[0]);
});

test('retries grow further apart, and show says why they fail', async () => {
  const world = await withTargetDown(1);
  await world.serve([11]);
  await world.run(10 * MINUTE);

  const gaps = world.attempts.slice(1).map(({ at }, before) => at - world.attempts[before].at);
  expect(gaps).toEqual(gaps.toSorted((a, b) => a - b));
  expect(gaps[0]).toBeLessThan(SECOND);
  expect(gaps.at(-1)).toBeGreaterThan(MINUTE);
  expect((await world.show()).deliveries).toMatchObject([
    { state: 'pending', attempts: world.attempts.length, reason: 'HTTP 500.' },
  ]);
});

test('a target that is down holds up neither subscribers nor other targets', async () => {
  const world = await withTargetDown(1, { notify: [HOOK, OTHER_HOOK] });
  world.answer = (url) => (url === HOOK ? DOWN : DELIVERED);
  await world.serve([11, 12]);

  expect(told(world.delivered)).toEqual(['fired 11', 'fired 12']);
  expect(told(await world.inbox())).toEqual(['fired 11', 'fired 12']);
});

test("Retry-After rests a target for all of a peer's CQs", async () => {
  const world = await withTargetDown(1, { when: '> 10' });
  await world.post({ name: 'later', when: '> 11', notify: [HOOK] });
  world.answer = () =>
    world.attempts.length === 1 ? { ...DOWN, retryAfterMs: MINUTE } : DELIVERED;

  await world.serve([11, 12]);
  await world.run(2 * MINUTE);
  const [first, second] = world.attempts;
  expect(second.at - first.at).toBeGreaterThanOrEqual(MINUTE);
  expect(told(world.delivered).sort()).toEqual(['fired 11', 'fired 12']);
});

test('many CQs that fire together reach one target a few at a time', async () => {
  const world = await simulate(1);
  await world.finish(
    world.peer.post(range(0, 50).map((at) => watch({ name: `cq${at}`, notify: [HOOK] }))),
  );
  await world.run(2 * SECOND);
  let most = 0;
  world.answer = () => {
    most = Math.max(most, world.attempts.length - world.delivered.length);
    return slowly(world, 100);
  };

  await world.serve([11, 11]);
  expect([world.delivered.length, most]).toEqual([50, DELIVERIES_AT_ONCE_PER_TARGET]);
});

test('a notification that is rejected is given up, and the next does not wait behind it', async () => {
  const world = await withTargetDown(1);
  world.answer = (_url, _host, { value }) =>
    value === 11 ? { kind: 'rejected', reason: 'HTTP 413.' } : DELIVERED;
  await world.serve([11, 12]);

  expect(await statesOf(world)).toEqual(['abandoned', 'delivered']);
  expect(world.warnings).toEqual(['p1: A notification was not delivered. HTTP 413.']);
});

test('a notification that has waited too long is given up', async () => {
  const world = await withTargetDown(1);
  await world.serve([11]);
  world.hosts[0].skewMs += GIVE_UP_AFTER_MS;

  await world.run(10 * SECOND);
  expect(await statesOf(world)).toEqual(['abandoned']);
  expect(world.peer.status().outbox).toBe(0);
});

test('a target that is removed from a CQ is tried no more', async () => {
  const world = await withTargetDown(1);
  await world.serve([11]);
  await world.post({ notify: [] });

  world.attempts.length = 0;
  await world.run(MINUTE);
  expect(world.attempts).toEqual([]);
  expect((await world.show()).deliveries).toMatchObject([{ state: 'abandoned' }]);
});

test('a CQ that has stopped still delivers what it owes, even from another executor', async () => {
  const world = await withTargetDown(3, { stop: '1 notification' });
  await world.serve([11]);
  world.hostOf(world.posted.executor).kill();

  world.answer = () => DELIVERED;
  await world.run(20 * SECOND);
  expect(told(world.delivered)).toEqual(['fired 11', 'stopped']);
});

test('a peer that is stopped during a delivery finishes it, so nothing is sent twice', async () => {
  const world = await withTargetDown(1);
  const [host] = world.hosts;
  world.answer = () => slowly(world, 2 * SECOND);
  await world.serve([11]);
  expect([world.attempts.length, world.delivered.length]).toEqual([1, 0]);

  await world.finish(host.peer.stop());
  host.kill();
  await world.start(host);
  await world.run(MINUTE);
  expect(told(world.delivered)).toEqual(['fired 11']);
});

test('a replica that was away while a backlog drained does not have it sent again', async () => {
  const world = await withTargetDown(3);
  await world.serve(range(11, 30));
  const replica = world.hosts.find(({ id }) => id !== world.posted.executor);
  replica.kill();
  world.answer = () => DELIVERED;
  await world.run(30 * SECOND);
  await world.serve(range(41, 30));

  await world.start(replica);
  await world.run(30 * SECOND);
  expect(world.delivered.map(({ value }) => value)).toEqual(range(11, 60));
  expect((await world.show()).deliveries.length).toBeLessThan(25);
});

test('a backlog keeps to its bound during a long Retry-After, and keeps the newest', async () => {
  const world = await simulate(1);
  await world.post({ notify: [HOOK], every: '100ms' });
  world.answer = () => ({ ...DOWN, retryAfterMs: 3 * MINUTE });
  const last = 10 + BACKLOG_MAX + 50;
  let price = 10;
  world.simulation.web.serve = () => ({ price: Math.min(++price, last) });

  await world.run(150 * SECOND);
  expect(world.peer.status().outbox).toBe(BACKLOG_MAX);

  world.answer = () => DELIVERED;
  await world.run(2 * MINUTE);
  expect(world.delivered.slice(-BACKLOG_MAX).map(({ value }) => value)).toEqual(
    range(61, BACKLOG_MAX),
  );
}, 180_000);

test('a target that nobody reaches is seldom tried by the other peers', async () => {
  const world = await withTargetDown(5);
  world.answer = () => ({ ...DOWN, unreachable: true });
  await world.serve([11]);
  await world.run(2 * MINUTE);

  const byOthers = world.attempts.filter(({ host }) => host.id !== world.posted.executor);
  expect(byOthers.length).toBeGreaterThan(0);
  expect(byOthers.length).toBeLessThan(world.attempts.length / 2);
});

test('one URL given twice, with two templates, is sent both', async () => {
  const world = await simulate(1);
  await world.post({ notify: ['short', 'long'].map((template) => ({ url: HOOK, template })) });
  await world.serve([11]);

  expect(told(world.delivered)).toEqual(['fired 11', 'fired 11']);
});

test('a CQ that fires faster than its list can store still gets its notifications out', async () => {
  const conditions = { delayMs: [80, 150], loss: 0, duplication: 0 };
  const world = await simulate(3, { conditions });
  world.simulation.web.serve = () => ({ price: world.now });
  await world.post({ every: '100ms', notify: [HOOK] });
  await world.run(20 * SECOND);

  const values = world.delivered.map(({ value }) => value);
  expect(values.length).toBeGreaterThan(40);
  expect(world.delivered.slice(1).map(({ previous }) => previous)).toEqual(values.slice(0, -1));
});
