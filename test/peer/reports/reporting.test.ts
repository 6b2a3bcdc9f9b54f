// What clients can see: pages of CQs, short ids, their own account only, and no secret.
import { beforeAll, describe, expect, test } from 'vitest';
import type { Posted } from '../../../src/peer/views.ts';
import {
  MINUTE,
  range,
  SECOND,
  simulate,
  told,
  type World,
  watch,
} from '../../support/simulation.ts';

describe('among many CQs', () => {
  const names = [...range(0, 600).map((at) => `cq ${at}`), 'cq', 'Zebra', 'émile', '価格', '🙂'];
  let world: World;
  let posted: Posted[];

  beforeAll(async () => {
    world = await simulate(4, { rf: 1 });
    posted = await world.finish(world.peer.post(names.map((name) => watch({ name }))));
    await world.run(2 * SECOND);
  });

  test.each([7, 100, 605, 1_000])('pages of %i give each once, in order of name', async (limit) => {
    const listed = [];
    let after: string | undefined;
    do {
      const page = await world.finish(world.hosts[3].peer.list({ limit, after }));
      expect(page.cqs.length).toBeLessThanOrEqual(limit);
      listed.push(...page.cqs);
      after = page.next;
    } while (after !== undefined);

    expect(listed.map(({ name }) => name)).toEqual(names.toSorted());
    expect(new Set(listed.map(({ status, value }) => `${status} ${value}`))).toEqual(
      new Set(['ok 10']),
    );
  });

  test('one is found by its name, its id or the start of its id', async () => {
    const { id, name } = posted.at(-1);
    for (const ref of [name, id, id.slice(0, 8)]) expect((await world.show(ref)).id).toBe(id);
  });

  test('a start that two ids share is refused', async () => {
    const starts = posted.map(({ id }) => id.slice(0, 4));
    const shared = starts.find((start, at) => starts.indexOf(start) !== at);

    await expect(world.show(shared)).rejects.toThrow('Give more of the id.');
  });

  test('terminate with one unknown name ends none', async () => {
    await expect(world.finish(world.peer.terminate(['cq', 'typo']))).rejects.toMatchObject({
      code: 'not-found',
    });
    expect((await world.show('cq')).status).toBe('ok');
  });
});

test("a guest runs another account's CQ, but cannot see, follow, change or end it", async () => {
  const world = await simulate(1);
  const guest = await world.join({ name: 'guest', account: world.simulation.newAccount() });
  const { id, executor } = await world.post({ on: ['guest'] });
  await world.serve([11]);
  expect(executor).toBe(guest.id);

  const { peer } = guest;
  const { signal } = new AbortController();
  for (const ref of ['price', id]) {
    const requests = [
      () => peer.show(ref),
      () => peer.history(ref),
      () => peer.pause([ref]),
      () => peer.terminate([ref]),
      () => peer.subscribe({ refs: [ref], signal }),
    ];
    for (const request of requests) {
      await expect(world.finish(request())).rejects.toMatchObject({ code: 'not-found' });
    }
  }

  expect(await world.list({ all: true }, peer)).toEqual([]);
  expect(await world.inbox(peer)).toEqual([]);
  expect((await world.post({}, peer)).id).not.toBe(id);
  expect(told(await world.inbox())).toEqual(['fired 11']);
});

test('no view, notification or warning holds a secret, even where an error repeats one', async () => {
  const world = await simulate(0);
  const { web } = world.simulation;
  web.fetcherFor = () => ({
    fetch: async ({ url }) => ({ kind: 'failure', reason: `${url} failed.`, unreachable: false }),
    refusal: async () => undefined,
    pingMs: () => undefined,
  });
  await world.join();
  world.answer = () => ({ kind: 'rejected', reason: 'HTTP 410.' });

  const posted = await world.post({
    source: 'https://shop.test/?token=hunter2-query',
    headers: { authorization: 'Bearer hunter2-header' },
    notify: ['https://user:hunter2-target@hook.test/'],
  });
  await world.run(MINUTE);

  const views = [
    await world.show(),
    await world.list(),
    await world.finish(world.peer.history('price')),
    await world.inbox(),
  ];
  for (const view of views) expect(JSON.stringify(view)).toMatch(/shop\.test\S* failed/);
  expect(JSON.stringify([views, posted, world.warnings])).not.toMatch('hunter2');
});

test('a subscription starts from now, and ends when its signal aborts', async () => {
  const world = await simulate(3);
  await world.post();
  await world.serve([11]);

  const closing = new AbortController();
  const subscription = await world.finish(world.peer.subscribe({ signal: closing.signal }));
  const notifications = subscription[Symbol.asyncIterator]();
  await world.serve([12]);
  expect((await world.finish(notifications.next())).value.value).toBe(12);

  const next = notifications.next();
  await world.run(SECOND);
  closing.abort();
  expect((await world.finish(next, 10)).done).toBe(true);
});

test('a subscription ends when its peer stops', async () => {
  const world = await simulate(1);
  const { signal } = new AbortController();
  const subscription = await world.finish(world.peer.subscribe({ signal }));
  const next = subscription[Symbol.asyncIterator]().next();
  await world.run(SECOND);

  await world.finish(world.peer.stop());
  expect((await world.finish(next, 10)).done).toBe(true);
});

test('a CQ that has just been paused, or has just stopped, shows its last value', async () => {
  const world = await simulate(3);
  await world.post({ name: 'paused' });
  await world.post({ name: 'stopped', stop: '1 notification' });
  await world.serve([11]);
  await world.finish(world.peer.pause(['paused']));

  expect(await world.list({ all: true })).toMatchObject([
    { status: 'paused', value: 11 },
    { status: 'stopped', value: 11 },
  ]);
});
