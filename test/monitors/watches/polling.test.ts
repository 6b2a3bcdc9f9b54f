// When sources are fetched, and what a check costs.
import { expect, test } from 'vitest';
import {
  HOUR,
  MINUTE,
  range,
  SECOND,
  SHOP,
  simulate,
  told,
  watch,
} from '../../support/simulation.ts';

test('300 CQs over 10 items of one URL, posted on three peers, settle to one fetch an interval', async () => {
  const world = await simulate(3);
  world.pages.set(SHOP, range(0, 10));
  const posts = world.hosts.map(({ name, peer }) =>
    peer.post(
      range(0, 100).map((at) => watch({ name: `${name}-${at}`, item: `json:$[${at % 10}]` })),
    ),
  );
  await world.finish(Promise.all(posts));
  await world.run(MINUTE);

  world.fetches.length = 0;
  world.pages.set(SHOP, range(0, 10).with(3, 99));
  await world.run(20 * SECOND);
  expect(world.fetches).toHaveLength(20);
  expect(told(await world.inbox())).toEqual(new Array(30).fill('fired 99'));
});

test('CQs that share a fetch are each judged at their own interval', async () => {
  const world = await simulate(1);
  world.simulation.web.serve = () => ({ price: world.now });
  await world.post({ name: 'quick', every: '1s' });
  await world.post({ name: 'slow', every: '10s' });

  const received = await world.subscribe();
  world.fetches.length = 0;
  await world.run(MINUTE);
  const countOf = (wanted) => received.filter(({ name }) => name === wanted).length;
  expect([countOf('quick'), countOf('slow'), world.fetches.length]).toEqual([60, 6, 60]);
});

test('a new CQ gets its first reading at once, and that judges no other CQ early', async () => {
  const world = await simulate(1);
  await world.post({ every: '24h' });
  await world.serve([11]);
  await world.post({ name: 'new', every: '24h', when: '> 5' });

  expect((await world.inbox()).map(({ name }) => name)).toEqual(['new']);
});

test('checks that change no trigger state write no CQ anywhere', async () => {
  const world = await simulate(3);
  await world.post();
  await world.post({ name: 'far', item: 'json:$.stock', when: '> 1000' });
  const written = new Set();
  await world.run(MINUTE);

  world.simulation.web.serve = () => ({ price: 10, stock: 1 });
  await world.run(MINUTE);
  world.simulation.onStore = (_host, { value }) => written.add(value.kind);
  await world.run(MINUTE);
  expect([...written]).toEqual([]);

  world.simulation.web.serve = () => ({ price: 10, stock: world.now % 997 });
  await world.run(MINUTE);
  expect([...written]).toEqual(['history']);
});

test('a cron watch keeps to its hours when it moves to another peer', async () => {
  const world = await simulate(3, { preset: 'wan' });
  const { executor } = await world.post({ every: '20 * * * *' });
  await world.run(5 * MINUTE);
  world.pages.set(SHOP, { price: 11 });
  world.hostOf(executor).kill();

  await world.run(16 * MINUTE);
  expect(world.fetches).toHaveLength(2);
  expect(await world.inbox()).toMatchObject([{ time: expect.stringMatching(/T00:20:00/) }]);
});

test('a cron check that falls in a failover is made up for', async () => {
  const world = await simulate(3);
  const { executor } = await world.post({ every: '1 * * * *' });
  world.pages.set(SHOP, { price: 11 });
  await world.run(MINUTE - SECOND - world.now);
  world.hostOf(executor).powerOff();

  await world.run(20 * SECOND);
  expect(told(await world.inbox())).toEqual(['fired 11']);
});

test('a clock that is set back does not stop the checks', async () => {
  const world = await simulate(1);
  await world.post();
  world.hosts[0].skewMs -= HOUR;

  await world.serve([11, 12]);
  expect(told(await world.inbox())).toEqual(['fired 11', 'fired 12']);
});

test('a machine that slept still checks at the hour of its cron expression', async () => {
  const world = await simulate(1);
  await world.post({ every: '0 1 * * *' });
  await world.serve([11]);
  world.hosts[0].skewMs += HOUR - 2 * MINUTE;

  await world.run(3 * MINUTE);
  expect(await world.inbox()).toMatchObject([{ time: expect.stringMatching(/T01:00:00/) }]);
});
