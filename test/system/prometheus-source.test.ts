// `metric:` on a real Prometheus server's own /metrics.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { peercq, scratchFolder } from '../support/command.ts';
import { closedPort } from '../support/ports.ts';

test('reads the metrics of a running Prometheus', async () => {
  const folder = scratchFolder();
  const address = `127.0.0.1:${await closedPort()}`;
  writeFileSync(join(folder, 'prometheus.yml'), 'scrape_configs: []\n');

  const flags = [
    '--config.file=prometheus.yml',
    '--storage.tsdb.path=data',
    `--web.listen-address=${address}`,
  ];
  const server = spawn('prometheus', flags, { cwd: folder, stdio: 'ignore' });
  const exited = once(server, 'exit');
  onTestFinished(async () => {
    server.kill('SIGKILL');
    await exited;
  });

  const read = async (selector) => {
    const { stdout } = await peercq([
      'check',
      `http://${address}/metrics`,
      '--item',
      `metric:${selector}`,
      '--json',
    ]);
    return stdout && JSON.parse(stdout).value;
  };
  await expect.poll(() => read('prometheus_ready')).toBe(1);

  for (let call = 0; call < 3; call++)
    await (await fetch(`http://${address}/api/v1/labels`)).text();
  expect(await read('prometheus_http_requests_total{handler="/api/v1/labels",code=~"2.."}')).toBe(
    3,
  );
  expect(await read('go_gc_duration_seconds')).toEqual(Array(5).fill(expect.any(Number)));
});
