import { spawn } from 'node:child_process';
import { chmodSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { connectAsync } from 'mqtt';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { DELIVERED, deliver, FIRED, listen } from '../notify/channels/receivers.ts';
import { scratchFolder } from '../support/command.ts';

const EVENTUALLY = { timeout: 30_000 };

/** Only topics under alerts/ are allowed. Returns what a subscriber to them has heard. */
async function startMosquitto() {
  const placeholder = createServer();
  const port = await listen(placeholder);
  await new Promise((resolve) => placeholder.close(resolve));

  // Started by root, it becomes another user before it reads the access rules.
  const folder = scratchFolder();
  chmodSync(folder, 0o755);
  const [acl, config] = [join(folder, 'acl'), join(folder, 'mosquitto.conf')];
  writeFileSync(acl, 'topic readwrite alerts/#\n');
  writeFileSync(config, `listener ${port} 127.0.0.1\nallow_anonymous true\nacl_file ${acl}\n`);
  const broker = spawn('/usr/sbin/mosquitto', ['-c', config], { stdio: 'ignore' });
  onTestFinished(() => void broker.kill('SIGKILL'));

  const url = `mqtt://127.0.0.1:${port}`;
  const subscriber = await vi.waitFor(
    () => connectAsync(url, { reconnectPeriod: 0 }, false),
    EVENTUALLY,
  );
  onTestFinished(() => subscriber.endAsync(true));
  const heard = [];
  subscriber.on('message', (topic, payload, { qos }) =>
    heard.push([topic, qos, JSON.parse(payload)]),
  );
  await subscriber.subscribeAsync('alerts/#', { qos: 1 });
  return { url, heard };
}

describe('mosquitto', () => {
  it('passes a notification on to its subscribers', async () => {
    const { url, heard } = await startMosquitto();

    expect(await deliver(`${url}/alerts/price`)).toEqual(DELIVERED);
    await expect.poll(() => heard, EVENTUALLY).toEqual([['alerts/price', 1, FIRED]]);
  });

  it('is not thought to have taken what its access rules drop', async () => {
    const { url } = await startMosquitto();

    expect(await deliver(`${url}/forbidden`)).toMatchObject({
      kind: 'failed',
      reason: expect.stringContaining('Not authorized'),
    });
  });
});
