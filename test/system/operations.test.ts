// /metrics and the files in deploy/, judged by Debian's promtool and systemd-analyze.
import { spawnSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { examplesOf, readPage } from '../docs/markdown.ts';
import { callerOf } from '../support/api.ts';
import { commandPath, scratchFolder } from '../support/command.ts';
import { eventually, startDaemon, startOrigin, startReceiver } from '../support/daemon.ts';

function verdictOf(program, args, input = undefined) {
  const { status, stdout, stderr } = spawnSync(program, args, { input, encoding: 'utf8' });
  return { status, said: stdout + stderr };
}

function figuresOf(text) {
  const samples = text.matchAll(/^([a-z]\S+) (\S+)$/gm);
  return Object.fromEntries(Array.from(samples, ([, name, value]) => [name, Number(value)]));
}

test('promtool accepts /metrics, whose figures are those of what happened', async () => {
  const [origin, hook] = [await startOrigin({ '/': '42' }), await startReceiver()];
  const peer = await startDaemon();
  const call = await callerOf(peer);
  const scrape = async () => (await call('GET', '/metrics')).body;
  const expectFigures = (figures) =>
    eventually(async () => expect(figuresOf(await scrape())).toMatchObject(figures));

  hook.status = 503;
  const cq = { source: origin.url(), every: '200ms' };
  await peer.post([
    { ...cq, name: 'high', when: '> 40', notify: hook.url },
    { ...cq, name: 'low', when: '< 40' },
  ]);
  await expectFigures({
    'peercq_cqs{role="executor"}': 2,
    peercq_sources: 1,
    peercq_notifications_total: 1,
    peercq_outbox_notifications: 1,
    peercq_replicas_short: 0,
  });

  hook.status = 204;
  await expectFigures({
    peercq_outbox_notifications: 0,
    'peercq_deliveries_total{outcome="delivered"}': 1,
  });

  await peer.post([{ name: 'rows', streams: { s: 'stream:s' }, sql: 'SELECT * FROM s' }]);
  await expectFigures({ 'peercq_cqs{role="executor"}': 3 });

  const seen = origin.count();
  await origin.polled('/');
  const text = await scrape();
  const figures = figuresOf(text);
  expect(figures.peercq_origin_requests_total).toBeGreaterThanOrEqual(seen);
  expect(figures.peercq_origin_requests_total).toBeLessThanOrEqual(origin.count() + 1);
  expect(figures.peercq_checks_total).toBeGreaterThan(seen);
  expect(figures['peercq_check_lag_seconds_bucket{le="60"}']).toBeGreaterThan(0);
  expect(figures['peercq_check_lag_seconds_bucket{le="+Inf"}']).toBe(
    figures.peercq_check_lag_seconds_count,
  );

  expect(verdictOf('promtool', ['check', 'metrics'], text)).toEqual({ status: 0, said: '' });
  expect(verdictOf('promtool', ['check', 'rules', 'deploy/alerts.yml']).status).toBe(0);
  for (const file of ['deploy/alerts.yml', 'docs/operations.md']) {
    for (const name of readFileSync(file, 'utf8').match(/peercq_\w+/g))
      expect(text).toContain(name);
  }
});

test("promtool accepts the manual's scrape configuration", () => {
  const path = join(scratchFolder(), 'prometheus.yml');
  const examples = examplesOf(readPage('docs/operations.md'));
  writeFileSync(path, examples.find(({ text }) => text.startsWith('scrape_configs')).text);

  const { status, said } = verdictOf('promtool', ['check', 'config', '--syntax-only', path]);
  expect(status, said).toBe(0);
});

test('systemd finds no fault in the unit, and rates its exposure under 2 of 10', () => {
  // The command is not installed here, and systemd looks for it.
  const unit = join(scratchFolder(), 'peercq.service');
  const command = `ExecStart=${process.execPath} ${commandPath()}`;
  writeFileSync(
    unit,
    readFileSync('deploy/peercq.service', 'utf8').replace('ExecStart=peercq', command),
  );

  expect(verdictOf('systemd-analyze', ['verify', unit])).toEqual({ status: 0, said: '' });
  const rating = verdictOf('systemd-analyze', [
    'security',
    '--offline=true',
    '--threshold=20',
    unit,
  ]);
  expect(rating.status, rating.said).toBe(0);
});
