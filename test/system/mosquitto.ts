// A real mosquitto on loopback, which ends with the test.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { chmodSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { connectAsync } from 'mqtt';
import { onTestFinished } from 'vitest';
import { scratchFolder } from '../support/command.ts';
import { eventually } from '../support/daemon.ts';
import { closedPort } from '../support/ports.ts';

/** Only topics under alerts/ are allowed. `client()` waits until the broker answers. */
export async function startMosquitto() {
  const port = await closedPort();

  // Started by root, it becomes another user before it reads the access rules.
  const folder = scratchFolder();
  chmodSync(folder, 0o755);
  const [acl, config] = [join(folder, 'acl'), join(folder, 'mosquitto.conf')];
  writeFileSync(acl, 'topic readwrite alerts/#\n');
  writeFileSync(
    config,
    `listener ${port} 127.0.0.1\nallow_anonymous true\nacl_file ${acl}\nlog_type subscribe\n`,
  );

  const broker = {
    url: `mqtt://127.0.0.1:${port}`,
    /** A line for each subscription. */
    log: '',
    start() {
      broker.running = spawn('/usr/sbin/mosquitto', ['-c', config], {
        stdio: ['ignore', 'ignore', 'pipe'],
      });
      broker.running.stderr.on('data', (text) => {
        broker.log += text;
      });
    },
    kill: () => broker.running.kill('SIGKILL') && once(broker.running, 'close'),
    async client() {
      const client = await eventually(() =>
        connectAsync(broker.url, { reconnectPeriod: 0 }, false),
      );
      onTestFinished(() => client.endAsync(true));
      return client.on('error', () => {});
    },
  };
  broker.start();
  onTestFinished(broker.kill);
  return broker;
}
