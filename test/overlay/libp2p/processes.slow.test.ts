import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { generatePeerKey } from '../../../src/overlay/libp2p/peer-key.ts';
import { eventually } from '../../support/daemon.ts';
import { contactOf, PATIENT, startProxy, startTransport } from './transports.ts';

async function startProcess(key, address = '/ip4/127.0.0.1/tcp/0') {
  const script = `${import.meta.dirname}/fixtures/echo-peer.ts`;
  const args = ['--import', 'tsx', script, Buffer.from(key).toString('hex'), address];
  const child = spawn(process.execPath, args, { stdio: ['ignore', 'pipe', 'inherit'] });
  const exited = once(child, 'exit');
  onTestFinished(() => void child.kill('SIGKILL'));

  const [line] = await once(child.stdout, 'data');
  return { child, exited, contact: JSON.parse(line) };
}

// A request that waited for this timeout would fail its test first.
const FOREVER = { timeoutMs: 600_000 };

describe('a peer process', () => {
  it('that is killed fails its requests without their timeout, and is found again', async () => {
    const key = await generatePeerKey();
    const { child, contact } = await startProcess(key);
    const asker = await startTransport();
    const disconnects = [];
    asker.onDisconnect((peer) => disconnects.push(peer));
    const hanging = asker.request(contact, 'hang', FOREVER).catch((error) => error.code);
    await asker.request(contact, 1, PATIENT);

    child.kill('SIGKILL');

    expect(await hanging).toBe('unavailable');
    expect(disconnects).toEqual([contact.peer]);
    await expect(asker.request(contact, 2, FOREVER)).rejects.toThrow('Cannot reach peer');

    await startProcess(key, contact.addresses[0]);
    expect(await eventually(() => asker.request(contact, 3, PATIENT))).toBe(3);
  });

  it('that is frozen is not disconnected, and answers once thawed', async () => {
    const { child, contact } = await startProcess(await generatePeerKey());
    const asker = await startTransport();
    const disconnects = [];
    asker.onDisconnect((peer) => disconnects.push(peer));
    await asker.request(contact, 1, PATIENT);

    child.kill('SIGSTOP');
    const patient = asker.request(contact, 2, PATIENT);
    await expect(asker.request(contact, 3, { timeoutMs: 4000 })).rejects.toThrow('did not answer');
    child.kill('SIGCONT');

    expect(await patient).toBe(2);
    expect(await asker.request(contact, 4, PATIENT)).toBe(4);
    expect(disconnects).toEqual([]);
  });

  it('gives its last answer and ends by itself after close, with calls and dials under way', async () => {
    const { exited, contact } = await startProcess(await generatePeerKey());
    const handler = vi.fn(() => new Promise(() => {}));
    const asker = await startTransport({ handler });
    const deaf = await startProxy(await startTransport());
    deaf.deaf = true;
    await asker.request(contact, { call: contactOf(asker) }, PATIENT);
    await asker.request(contact, { call: deaf.contact }, PATIENT);
    await eventually(() => expect(handler.mock.calls.length && deaf.connections).toBeTruthy());

    expect(await asker.request(contact, 'close', PATIENT)).toBe('close');
    expect(await exited).toEqual([0, null]);
  });
});
