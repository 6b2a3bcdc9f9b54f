// Stream CQs on a real daemon, over each kind of source.
import { expect, test } from 'vitest';
import { eventually, startDaemon, startOrigin, startOverlay } from '../support/daemon.ts';
import { soleExecutor, statusesOf, without } from '../support/failover.ts';
import { LIVE_SERVERS, startBroker } from '../support/live-servers.ts';

const about = ({ notifications }, name) => notifications.filter((one) => one.name === name);
const rowsOf = (subscriber, name) => about(subscriber, name).flatMap(({ rows = [] }) => rows);
const gave = (subscriber, name, rows) =>
  eventually(() => expect(rowsOf(subscriber, name)).toEqual(rows));

const connected = (daemon, name) =>
  eventually(async () =>
    expect(await daemon.json(['explain', name])).toMatchObject([{ inputs: [{ state: 'up' }] }]),
  );

test('each live source skips what is malformed, connects again, and reports the gap', async () => {
  const daemon = await startDaemon();
  const subscriber = await daemon.subscribe();

  const story = async ([name, start]) => {
    const server = await start();
    await daemon.post({
      name,
      streams: { s: { source: server.url, time: 'ts' } },
      sql: 'SELECT n FROM s WHERE n > 0',
    });
    await connected(daemon, name);

    for (const text of [
      '{"n":',
      '{"n":9}',
      '{"n":9,"ts":"soon"}',
      '{"n":0,"ts":1}',
      '{"n":1,"ts":2}',
    ])
      await server.send(text);
    await gave(subscriber, name, [{ n: 1 }]);

    server.drop();
    await eventually(() => expect(about(subscriber, name)).toHaveLength(2));
    await server.send('{"n":2,"ts":3}');
    await gave(subscriber, name, [{ n: 1 }, { n: 2 }]);

    expect(about(subscriber, name).slice(0, 2)).toMatchObject([
      { kind: 'rows', exact: true },
      { kind: 'rows', rows: [], exact: false, reason: expect.stringContaining('may be missing') },
    ]);
    expect(await daemon.json(['explain', name])).toMatchObject([
      { statistics: { rowsIn: 3, rowsOut: 2 }, inputs: [{ malformed: 3 }] },
    ]);

    await daemon.json(['terminate', name]);
    await eventually(() => expect(server.clients()).toBe(0));
  };
  await Promise.all(LIVE_SERVERS.map(story));
});

test('100 queries on one topic make one subscription, and a failover reports its gap', async () => {
  const [broker, daemons] = await Promise.all([startBroker(), startOverlay(3)]);
  const cqs = Array.from({ length: 100 }, (_, least) => ({
    name: `from-${least}`,
    streams: { s: `${broker.base}/sensors/#` },
    sql: `SELECT topic, value FROM s WHERE value >= ${least}`,
  }));
  await daemons[0].post(cqs);

  const executor = await soleExecutor(daemons);
  const survivors = without(daemons, executor);
  const subscriber = await survivors[0].subscribe();
  const allRun = async (peers) => {
    await eventually(async () =>
      expect((await statusesOf(peers)).map(({ executing }) => executing)).toContain(100),
    );
    await connected(peers[0], 'from-99');
  };
  const rows = () => subscriber.notifications.flatMap((one) => one.rows);

  await allRun(daemons);
  await broker.send('49', 'sensors/a');
  await eventually(() => expect(rows()).toEqual(Array(50).fill({ topic: 'sensors/a', value: 49 })));
  expect(broker.subscriptions).toEqual(['sensors/#']);

  await executor.kill();
  await allRun(survivors);
  await eventually(() =>
    expect(subscriber.notifications.filter(({ reason }) => reason)).toHaveLength(100),
  );
  await broker.send('99', 'sensors/b');
  await eventually(() => expect(rows()).toHaveLength(150));
  await eventually(() => expect(broker.clients()).toBe(1));
});

test('a silent stream does not stall a window, and a late row makes it inexact', async () => {
  const daemon = await startDaemon();
  const subscriber = await daemon.subscribe();
  const publish = (...rows) => daemon.json(['publish', 'orders'], { input: JSON.stringify(rows) });
  await daemon.post({
    name: 'unpaid',
    streams: {
      orders: { source: 'stream:orders', time: 'ts', idle: '1h' },
      payments: { source: 'stream:payments', time: 'ts', idle: '1s' },
    },
    sql: 'SELECT o.id FROM orders [RANGE 10s] o LEFT JOIN payments [RANGE 10s] p ON o.id = p.id',
  });

  await publish({ id: 1, ts: 1000 }, { id: 2, ts: 12_000 });
  await gave(subscriber, 'unpaid', [{ id: 1 }]);

  await publish({ id: 3, ts: 11_000 }, { id: 4, ts: 23_000 });
  await gave(subscriber, 'unpaid', [{ id: 1 }, { id: 2 }]);
  expect(subscriber.notifications.map(({ exact }) => exact)).toEqual([true, false]);

  const { stdout } = await daemon.run(['explain', 'unpaid']);
  expect(stdout).toMatch(/orders +up +4 +1 +0 +1970-01-01T00:00:23/);
  expect(stdout).toMatch(/payments +idle +0 /);
});

test('polled items are rows, and a window timed by arrival closes by itself', async () => {
  const origin = await startOrigin({
    '/price': '<p class="price">$1,299.50</p>',
    '/stock.json': '{"items":[{"sku":"a","left":3},{"sku":"b","left":0}]}',
  });
  const daemon = await startDaemon();
  const subscriber = await daemon.subscribe();
  const price = { source: origin.url('/price'), item: 'css:.price', every: '1h' };
  await daemon.post([
    {
      name: 'price',
      streams: { price },
      sql: 'SELECT max(value) AS text, max(number) AS amount FROM price [RANGE 1s SLIDE 1s]',
    },
    {
      name: 'sold-out',
      streams: {
        stock: { source: origin.url('/stock.json'), item: 'json:$.items[*]', every: '200ms' },
      },
      sql: 'SELECT DISTINCT sku FROM stock WHERE stock."left" = 0',
    },
  ]);

  await gave(subscriber, 'price', [{ text: '$1,299.50', amount: 1299.5 }]);
  await gave(subscriber, 'sold-out', [{ _op: '+', sku: 'b' }]);
  origin.set('/stock.json', '{"items":[{"sku":"a","left":0},{"sku":"b","left":0}]}');
  await gave(subscriber, 'sold-out', [
    { _op: '+', sku: 'b' },
    { _op: '+', sku: 'a' },
  ]);
});

test('a peer declines a live source at an address that its operator has not allowed', async () => {
  const daemon = await startDaemon({ allow: [] });

  for (const [, start] of LIVE_SERVERS) {
    const server = await start();
    const cq = {
      streams: { a: 'stream:a', s: server.url },
      sql: 'SELECT * FROM a [ROWS 1], s [ROWS 1]',
    };
    const result = await daemon.run(['post', '-f', '-'], { input: JSON.stringify(cq) });

    expect(result).toMatchObject({ code: 1, stderr: expect.stringContaining('--allow-net') });
    expect(server.sockets).toEqual([]);
  }
});
