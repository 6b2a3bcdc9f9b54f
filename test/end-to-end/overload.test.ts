// Stream queries beyond their memory and their processor time, on real daemons.
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { eventually, startDaemon, startOrigin } from '../support/daemon.ts';
import { startEventServer } from '../support/live-servers.ts';

async function metricsOf({ data }) {
  const { url, token } = JSON.parse(readFileSync(join(data, 'api.json'), 'utf8'));
  return (await fetch(`${url}/metrics`, { headers: { authorization: `Bearer ${token}` } })).text();
}

test('a scan join sheds in a burst, its peer goes on watching, and results turn exact again', async () => {
  const [daemon, source, site] = await Promise.all([
    startDaemon(),
    startEventServer(),
    startOrigin({ '/': 'page' }),
  ]);
  await daemon.post({
    name: 'q',
    streams: { s: source.url },
    sql: "SELECT a.id FROM s [RANGE 2s] a JOIN s [RANGE 2s] b ON regexp_matches(a.id || '-' || b.answers, '^(7-7)$')",
    overflow: 'shed',
  });
  const subscriber = await daemon.subscribe(['q']);
  await eventually(() => expect(source.clients()).toBe(1));

  const rows = JSON.stringify(Array.from({ length: 50 }, () => ({ id: 1, answers: 0 })));
  const burst = setInterval(() => source.send(rows), 25);
  onTestFinished(() => clearInterval(burst));
  await eventually(
    async () => expect(await metricsOf(daemon)).toMatch(/_throttle_ratio\{cq="\w+"\} 0\./),
    120_000,
  );

  await daemon.post({ source: site.url(), every: '100ms' });
  await site.polled('/', 10);
  const metrics = await metricsOf(daemon);
  expect(metrics).toMatch(/^peercq_stream_exact\{cq="\w+"\} 0$/m);
  expect(metrics).toMatch(/^peercq_stream_shed_rows_total\{cq="\w+",how="throttled"\} [1-9]/m);
  expect(metrics).toMatch(/^peercq_load_ratio (0\.9|1)/m);
  expect((await daemon.run(['explain', 'q'])).stdout).toMatch(
    /throttled to [\d.]+% of its comparisons/,
  );

  clearInterval(burst);
  await eventually(
    async () => expect(await metricsOf(daemon)).toMatch(/_throttle_ratio\{cq="\w+"\} 1$/m),
    120_000,
  );
  await eventually(async () => expect(await metricsOf(daemon)).toMatch(/_exact\{cq="\w+"\} 1$/m));
  source.send(JSON.stringify({ id: 7, answers: 7 }));
  await eventually(() =>
    expect(subscriber.notifications.at(-1)).toMatchObject({ rows: [{ id: 7 }], exact: true }),
  );
});

test('spilled state lies in the data directory, outlives a kill, and goes with its query', async () => {
  const daemon = await startDaemon();
  const publish = (stream, rows) =>
    daemon.json(['publish', stream], { input: JSON.stringify(rows) });
  const spilled = () =>
    existsSync(join(daemon.data, 'spill')) ? readdirSync(join(daemon.data, 'spill')) : [];
  await daemon.post({
    name: 'q',
    streams: { a: 'stream:a', b: 'stream:b' },
    sql: 'SELECT a.k FROM a JOIN b ON a.k = b.k',
    memory: '100KB',
  });

  await publish(
    'a',
    Array.from({ length: 8000 }, (_, k) => ({ k, note: 'x'.repeat(200) })),
  );
  await eventually(async () =>
    expect((await daemon.run(['explain', 'q'])).stdout).toMatch(/7\d{3} rows \(.*\) are spilled/),
  );
  expect(spilled()).toHaveLength(1);

  await daemon.kill();
  await daemon.start();
  const subscriber = await daemon.subscribe(['q']);
  await publish('b', [{ k: 3 }, { k: 7999 }]);
  await eventually(() =>
    expect(subscriber.notifications.flatMap(({ rows }) => rows)).toEqual([{ k: 3 }, { k: 7999 }]),
  );
  expect(subscriber.notifications.every(({ exact }) => exact)).toBe(true);

  await daemon.json(['terminate', 'q']);
  await eventually(() => expect(spilled()).toEqual([]));
});
