// What one watch tells: firing, failing, its query part, its stop condition and its history.
import { describe, expect, test } from 'vitest';
import { MINUTE, MIRROR, SECOND, SHOP, simulate, told } from '../../support/simulation.ts';

async function failOver(world) {
  world.hostOf((await world.show()).executor).kill();
  await world.run(8 * SECOND);
}

describe('failed reads', () => {
  test('an empty list is none to `new items`, and is not shown as one', async () => {
    const world = await simulate(1);
    world.pages.set(SHOP, { offers: ['a'] });
    await world.post({ item: 'json:$.offers[*]', when: 'new items' });
    world.pages.set(SHOP, { offers: [] });

    await world.run(10 * SECOND);
    expect(await world.show()).toMatchObject({ status: 'ok', value: null, reason: undefined });
  });

  test('two in a row send nothing, and leave the baseline', async () => {
    const world = await simulate(1);
    await world.post();
    const pages = [{}, {}, { price: 10 }, {}, {}];
    world.simulation.web.serve = () => pages.shift() ?? { price: 11 };

    await world.run(10 * SECOND);
    expect(await world.inbox()).toMatchObject([{ kind: 'fired', previous: 10, value: 11 }]);
  });

  test('more send one failing, even across a failover, and then one recovered', async () => {
    const world = await simulate(3);
    await world.post();
    world.pages.delete(SHOP);
    await world.run(10 * SECOND);
    expect(await world.show()).toMatchObject({ status: 'failing', value: 10 });

    await failOver(world);
    await world.run(10 * SECOND);
    await world.serve([11]);
    expect(told(await world.inbox())).toEqual(['failing', 'recovered', 'fired 11']);
    expect(await world.show()).toMatchObject({ status: 'ok', value: 11, reason: undefined });
  });
});

describe('the query part (2.2)', () => {
  const query = { source: MIRROR, item: 'json:$.offers[*]' };

  test('is read only on firing, and gives what is new since the last, across a failover', async () => {
    const world = await simulate(3);
    world.pages.set(MIRROR, { offers: ['a', 'b'] });
    await world.post({ when: 'increases by 50%', query });
    await world.serve([12, 15]);

    await failOver(world);
    world.pages.set(MIRROR, { offers: ['b', 'c'] });
    await world.serve([20, 23]);
    expect(await world.inbox()).toMatchObject([
      { previous: 10, value: 15, result: ['a', 'b'] },
      { previous: 15, value: 23, result: ['c'] },
    ]);
    expect(world.fetches.filter(({ url }) => url === MIRROR)).toHaveLength(2);
  });

  test('does not hold back a firing when it cannot be read', async () => {
    const world = await simulate(1);
    await world.post({ query });
    await world.serve([11]);

    const [fired] = await world.inbox();
    expect(fired).toMatchObject({ kind: 'fired', value: 11 });
    expect(fired.reason).toMatch('The query could not be read');
  });
});

describe('a stop condition', () => {
  test('counts notifications across a failover, and ends the polling', async () => {
    const world = await simulate(3);
    await world.post({ stop: '2 notifications' });
    await world.serve([11]);
    await failOver(world);
    await world.serve([12, 13]);

    expect(told(await world.inbox())).toEqual(['fired 11', 'fired 12', 'stopped']);
    expect(await world.pollersOf()).toEqual([]);
    expect(await world.list()).toEqual([]);
    expect(await world.list({ all: true })).toMatchObject([{ status: 'stopped', executor: null }]);
  });

  test('counts a duration from the first post, through an edit, a pause and a failover', async () => {
    const world = await simulate(3);
    await world.post({ stop: '1m' });
    await world.run(20 * SECOND);
    await world.post({ stop: '1m', every: '2s' });
    await world.finish(world.peer.pause(['price']));
    await failOver(world);

    await world.run(MINUTE);
    expect(await world.inbox()).toMatchObject([
      { kind: 'stopped', time: expect.stringMatching(/T00:01:00/) },
    ]);
  });

  test('is met at once when its date passed while every peer was off', async () => {
    const world = await simulate(1);
    await world.post({ stop: '2030-01-01T00:00:30Z' });
    world.hosts[0].kill();
    await world.run(MINUTE);

    await world.start(world.hosts[0]);
    await world.serve([11]);
    expect(told(await world.inbox())).toEqual(['stopped']);
  });
});

test('a history has a point for each change and each outage, and outlives its executor', async () => {
  const world = await simulate(3);
  await world.post();
  await world.serve([11, 11, undefined, 12]);
  await world.run(MINUTE);
  await failOver(world);
  await world.serve([13]);

  const points = await world.finish(world.peer.history('price'));
  expect(points.map(({ value, reason }) => (reason ? 'error' : value))).toEqual([
    10,
    11,
    'error',
    12,
    13,
  ]);
});

test('a firing that a full disk refused is sent once there is room', async () => {
  const world = await simulate(1);
  await world.post();
  world.hosts[0].disk.isFull = true;
  await world.serve([11, 11]);

  world.hosts[0].disk.isFull = false;
  await world.run(5 * SECOND);
  expect(told(await world.inbox())).toEqual(['fired 11']);
});
