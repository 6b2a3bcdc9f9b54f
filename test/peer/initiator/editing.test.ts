// A CQ's life as its account changes it: edits, moves, pauses, endings and generations.
import { describe, expect, test } from 'vitest';
import {
  HOOK,
  MINUTE,
  MIRROR,
  SECOND,
  SHOP,
  simulate,
  told,
  watch,
} from '../../support/simulation.ts';

async function withMirror(peers, options) {
  const world = await simulate(peers, options);
  world.pages.set(MIRROR, { price: 20 });
  return world;
}

describe('posting a name again', () => {
  test('unchanged, on any peer, writes nothing', async () => {
    const world = await simulate(3);
    const first = await world.post();
    const written = [];
    world.simulation.onStore = (_host, { value }) => written.push(value.kind);

    expect(await world.post({}, world.hosts[2].peer)).toEqual({ ...first, outcome: 'unchanged' });
    expect(written.filter((kind) => kind !== 'history')).toEqual([]);
  });

  test('with another interval keeps the id and the baseline', async () => {
    const world = await simulate(3);
    const { id } = await world.post({ every: '24h' });
    await world.serve([11]);

    expect(await world.post()).toMatchObject({ id, outcome: 'updated', version: 2 });
    expect(await world.inbox()).toMatchObject([{ previous: 10, value: 11 }]);
  });

  test('with another item resets the baseline', async () => {
    const world = await simulate(3);
    world.pages.set(SHOP, { price: 10, stock: 3 });
    await world.post();
    await world.post({ item: 'json:$.stock' });

    expect(await world.inbox()).toEqual([]);
    expect(await world.show()).toMatchObject({ status: 'ok', value: 3 });
  });

  test('with another source moves it under the same id, and back, with fresh baselines', async () => {
    const world = await withMirror(8, { rf: 2 });
    const { id } = await world.post();
    await world.serve([11]);

    expect((await world.post({ source: MIRROR })).id).toBe(id);
    expect(await world.pollersOf(SHOP)).toEqual([]);
    await world.serve([21], MIRROR);
    await world.serve([10]);

    await world.post();
    expect(await world.pollersOf(MIRROR)).toEqual([]);
    await world.serve([11]);
    expect(told(await world.inbox())).toEqual(['fired 11', 'fired 21', 'fired 11']);
  });

  test('with a mistyped source mended says recovered', async () => {
    const world = await simulate(3);
    await world.post({ source: 'https://typo.test/' });
    await world.run(10 * SECOND);
    await world.post();

    expect(told(await world.inbox())).toEqual(['failing', 'recovered']);
  });

  test('with a mistaken move undone says recovered', async () => {
    const world = await simulate(3);
    await world.post();
    await world.post({ source: 'https://typo.test/' });
    await world.run(10 * SECOND);
    await world.post();

    expect(told(await world.inbox())).toEqual(['failing', 'recovered']);
  });

  test('with another source goes on counting towards its stop condition', async () => {
    const world = await withMirror(3);
    await world.post({ stop: '2 notifications' });
    await world.serve([11]);
    await world.post({ stop: '2 notifications', source: MIRROR });
    await world.serve([21, 22], MIRROR);

    expect(told(await world.inbox())).toEqual(['fired 11', 'fired 21', 'stopped']);
  });

  test('with other items on both sides of a partition compares no two items', async () => {
    // Which definition and which state win depends on the seed.
    for (let seed = 1; seed <= 12; seed++) {
      const world = await simulate(2, { seed });
      const [here, there] = world.hosts;
      world.pages.set(SHOP, { price: 10, stock: 3 });
      world.partition([here]);
      await world.run(10 * SECOND);
      await world.post({}, here.peer);
      await world.post({ item: 'json:$.stock' }, there.peer);

      world.heal();
      await world.run(20 * SECOND);
      expect(await world.inbox()).toEqual([]);
    }
  });

  test.each(['catalogue', 'cq'])(
    'is finished by others if the initiator crashes once a %s entry is stored',
    async (kind) => {
      const world = await withMirror(5);
      const { executor } = await world.post();
      const initiator = world.hosts.find(({ id }) => id !== executor);
      world.simulation.onStore = (host, { value }) => {
        if (host !== initiator && value?.kind === kind) initiator.powerOff();
      };

      void initiator.peer.post([watch({ source: MIRROR })]);
      await world.run(40 * SECOND);
      expect(initiator.peer).toBeUndefined();
      expect(await world.pollersOf(SHOP)).toEqual([]);
      expect(await world.pollersOf(MIRROR)).toHaveLength(1);
    },
  );

  test('on two peers at once makes one CQ, which runs as it is listed', async () => {
    const world = await withMirror(5);
    const posts = [SHOP, MIRROR].map((source, at) =>
      world.hosts[at].peer.post([watch({ source })]),
    );
    const [[one], [other]] = await world.finish(Promise.all(posts));
    await world.run(30 * SECOND);

    const listed = await world.list();
    const { source } = listed[0].definition;
    expect(listed.map(({ id }) => id)).toEqual([one.id]);
    expect(other.id).toBe(one.id);
    expect(await world.pollersOf(source)).toHaveLength(1);
    expect(await world.pollersOf(source === SHOP ? MIRROR : SHOP)).toEqual([]);
  });

  test.each([
    ['was terminated', (world) => world.finish(world.peer.terminate(['price']))],
    ['has stopped', (world) => world.serve([11])],
  ])('after it %s starts a new generation, which a subscriber by name follows', async (_, end) => {
    const world = await simulate(3);
    const old = await world.post({ stop: '1 notification' });
    const byName = await world.subscribe({ refs: ['price'] });
    const byId = await world.subscribe({ refs: [old.id] });
    await end(world);

    const fresh = await world.post();
    await world.serve([12]);
    expect(fresh).toMatchObject({ outcome: 'created', version: 1 });
    expect(byName.at(-1)).toMatchObject({ cq: fresh.id, value: 12 });
    expect(told(byId)).not.toContain('fired 12');
    expect(await world.list({ all: true })).toMatchObject([
      { id: old.id, status: 'stopped' },
      { id: fresh.id, status: 'ok' },
    ]);
  });
});

test('a file with one name twice installs nothing', async () => {
  const world = await simulate(1);
  const posting = world.peer.post([watch({ name: 'other' }), watch(), watch({ every: '2s' })]);

  await expect(posting).rejects.toMatchObject({ code: 'invalid' });
  expect(await world.list()).toEqual([]);
});

test('a paused CQ is not fetched, even after an edit, and on resuming tells what changed', async () => {
  const world = await simulate(3);
  await world.post();
  await world.finish(world.peer.pause(['price']));
  await world.post({ every: '500ms' });
  await world.serve([11, 12]);
  expect(await world.pollersOf()).toEqual([]);
  expect((await world.show()).status).toBe('paused');

  await world.finish(world.hosts[1].peer.resume(['price']));
  await world.run(SECOND);
  expect(await world.inbox()).toMatchObject([{ previous: 10, value: 12 }]);
});

test('terminate ends fetches and deliveries, and leaves no definition on any disk', async () => {
  const world = await withMirror(3);
  world.answer = () => ({ kind: 'failed', reason: 'HTTP 500.', unreachable: false });
  await world.post({ notify: [HOOK] });
  await world.serve([11]);
  await world.post({ notify: [HOOK], source: MIRROR });

  await world.finish(world.peer.terminate(['price']));
  await world.run(100);
  const before = [world.fetches.length, world.attempts.length];
  await world.run(MINUTE);

  expect([world.fetches.length, world.attempts.length]).toEqual(before);
  expect(JSON.stringify(world.hosts.map(({ disk }) => [...disk.tables.entries]))).not.toMatch(HOOK);
  await expect(world.finish(world.peer.resume(['price']))).rejects.toThrow('has ended');
});

test('a move made in a partition does not revive a CQ that the other side terminated', async () => {
  const world = await withMirror(2);
  const [here, there] = world.hosts;
  await world.post();
  world.partition([here]);
  await world.run(15 * SECOND);
  await world.finish(here.peer.terminate(['price']));
  await world.post({ source: MIRROR }, there.peer);

  world.heal();
  await world.run(30 * SECOND);
  expect(await world.pollersOf(MIRROR)).toEqual([]);
  expect(await world.list()).toEqual([]);
});
