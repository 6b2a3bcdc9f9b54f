// Stream CQs on peers: published rows count once through crashes, and a gap is never hidden.
import { expect, test } from 'vitest';
import { parseDefinition } from '../../../src/cq/definition.ts';
import { seededRandom } from '../../../src/runtime/random.ts';
import { MINUTE, range, SECOND, simulate } from '../../support/simulation.ts';

const START = Date.UTC(2029, 0, 1);
const JOIN =
  'SELECT o.id, p.amount FROM orders [RANGE 1h] o JOIN payments [RANGE 1h] p ON o.id = p.id';

const rowsOf = (notifications) => notifications.flatMap(({ rows = [] }) => rows);
const isExact = (notifications) => notifications.every(({ exact }) => exact);
const executorOf = async (world) => world.hostOf((await world.show('query')).executor);

async function post(world, sql, fields = { time: 'ts' }) {
  const names = ['orders', 'payments'].filter((name) => sql.includes(name));
  const streams = names.map((name) => [name, { source: `stream:${name}`, ...fields }]);
  const definition = parseDefinition({ name: 'query', sql, streams: Object.fromEntries(streams) });

  await world.finish(world.peer.post([definition]));
  await world.run(SECOND);
}

function publish(world, stream, rows, peer = world.peer) {
  return world.finish(peer.publish(stream, rows));
}

test.each([1, 2])('a join gives each match once through crashes (seed %i)', async (seed) => {
  const world = await simulate(4, { seed });
  const random = seededRandom(seed);
  await post(world, JOIN, { time: 'ts', idle: '1h' });

  // Each payment comes five rounds after its order, so matches span every crash.
  for (const id of range(0, 30)) {
    const ts = START + id * SECOND;
    await publish(world, 'orders', [{ id, ts }]);
    await publish(world, 'payments', [{ id: id - 5, amount: id, ts }]);
    await world.run(Math.floor(random() * 30));
    if (id % 10 !== 9) continue;

    (await executorOf(world)).powerOff();
    await world.run(10 * SECOND);
  }
  for (const stream of ['orders', 'payments']) {
    await publish(world, stream, [{ ts: START + MINUTE }]);
  }
  await world.run(5 * SECOND);

  const notifications = await world.inbox();
  expect(rowsOf(notifications)).toEqual(range(0, 25).map((id) => ({ id, amount: id + 5 })));
  expect(isExact(notifications)).toBe(true);
});

test('a query reads from its post on, catches up after a pause, and takes a batch id once', async () => {
  const world = await simulate(3);
  await publish(world, 'orders', [{ id: 'before' }]);
  await post(world, 'SELECT id FROM orders', {});
  await world.finish(world.peer.pause(['query']));

  for (const { peer } of world.hosts) {
    await world.finish(peer.publish('orders', [{ id: 'paused' }], 'batch'));
  }
  expect(await world.inbox()).toEqual([]);

  await world.finish(world.peer.resume(['query']));
  await world.run(SECOND);
  expect(rowsOf(await world.inbox())).toEqual([{ id: 'paused' }]);
});

test('a published row keeps a column called __proto__, as a row of a file does', async () => {
  const world = await simulate(1);
  await post(world, 'SELECT "__proto__" AS kept FROM orders', {});
  await publish(world, 'orders', [JSON.parse('{"__proto__":7}')]);
  await world.run(SECOND);
  expect(rowsOf(await world.inbox())).toEqual([{ kept: 7 }]);
});

test('saving costs by the input, not by the state', async () => {
  const world = await simulate(1);
  await post(world, JOIN, { time: 'ts', idle: '1h' });
  const orders = (first, count) =>
    range(first, count).map((id) => ({ id, ts: START + id, note: 'x'.repeat(40) }));
  await publish(world, 'orders', orders(0, 4_000));
  await world.run(5 * SECOND);

  let bytes = 0;
  world.simulation.onStore = (_host, { value }) => {
    bytes += value?.size ?? 0;
  };
  for (const id of range(4_000, 20)) {
    await publish(world, 'orders', orders(id, 1));
    await world.run(2 * SECOND);
  }
  expect(bytes).toBeGreaterThan(0);
  expect(bytes).toBeLessThan(2 * JSON.stringify(orders(0, 4_000)).length);
});

test('a stream that falls silent still closes its window', async () => {
  const world = await simulate(1);
  const sql = 'SELECT COUNT(*) AS n FROM orders [RANGE 10s SLIDE 10s]';
  await post(world, sql, { time: 'ts', idle: '5s' });
  await publish(world, 'orders', [{ ts: START + 1 }, { ts: START + 2 }]);

  await world.run(3 * SECOND);
  expect(await world.inbox()).toEqual([]);
  await world.run(30 * SECOND);
  expect(rowsOf(await world.inbox())).toEqual([{ n: 2 }]);
});

test('rows that a partition hid are counted, and the answer says that it is not exact', async () => {
  const world = await simulate(2);
  await post(world, 'SELECT COUNT(*) AS n FROM orders [UNBOUNDED]', {});
  world.partition([world.hosts[0]]);
  await world.run(15 * SECOND);
  for (const { peer } of [...world.hosts, ...world.hosts]) {
    await publish(world, 'orders', [{}], peer);
    await world.run(5 * SECOND);
  }

  world.heal();
  await world.run(30 * SECOND);
  const notifications = await world.inbox();
  expect(rowsOf(notifications).at(-1)).toEqual({ n: 4, _op: '+' });
  expect(notifications.at(-1).exact).toBe(false);
});

test.each([
  ['their arrival', {}],
  ['a field', { time: 'ts', idle: '2s' }],
])('rows timed by %s keep their windows when the log is slow to answer', async (_, fields) => {
  const world = await simulate(3);
  await post(world, 'SELECT COUNT(*) AS n FROM orders [RANGE 10s SLIDE 10s]', fields);
  await world.finish(world.peer.pause(['query']));
  for (const at of range(0, 3)) {
    await publish(world, 'orders', [{ ts: START + at * 10 * SECOND }]);
    await world.run(10 * SECOND);
  }

  // As when the log's owner has just died, and the first read waits for the failure detector.
  const executor = await executorOf(world);
  const slowUntil = world.now + 5 * SECOND;
  const { rpc } = executor.peer.roles.overlay;
  const call = rpc.call.bind(rpc);
  rpc.call = async (to, method, ...rest) => {
    if (method.name === 'log-follow' && world.now < slowUntil) {
      await new Promise((resolve) => executor.process.after(slowUntil - world.now, resolve));
    }
    return call(to, method, ...rest);
  };
  await world.finish(world.peer.resume(['query']));
  await world.run(MINUTE);

  expect(rowsOf(await world.inbox())).toEqual([{ n: 1 }, { n: 1 }, { n: 1 }]);
});

test.each([0, 1])(
  'a join keeps its state through a partition that side %i was fed in',
  async (at) => {
    const world = await simulate(2);
    await post(world, JOIN, { time: 'ts', idle: '1h' });
    const feed = async (id, peer) => {
      const ts = START + id * SECOND;
      await publish(world, 'orders', [{ id, ts }], peer);
      await publish(world, 'payments', [{ id: id - 2, amount: id, ts }], peer);
      await world.run(2 * SECOND);
    };
    for (const id of range(0, 3)) await feed(id);

    world.partition([world.hosts[0]]);
    await world.run(15 * SECOND);
    for (const id of range(3, 5)) await feed(id, world.hosts[at].peer);
    world.heal();
    await world.run(30 * SECOND);
    for (const id of range(8, 4)) await feed(id);

    const notifications = await world.inbox();
    const ids = rowsOf(notifications).map(({ id }) => id);
    expect([...new Set(ids)].sort()).toEqual(expect.arrayContaining(range(0, 9)));
    expect(new Set(ids).size === ids.length || !isExact(notifications)).toBe(true);
  },
);
