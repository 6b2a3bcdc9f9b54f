// Starting, joining, stopping and leaving, and the sentence that each mistake gets.
import { once } from 'node:events';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { launch, peercq, scratchFolder } from '../support/command.ts';
import {
  eventually,
  loopbackFlags,
  startDaemon,
  startOrigin,
  startOverlay,
} from '../support/daemon.ts';

const newData = () => join(scratchFolder(), 'data');
const tryStart = (data, ...flags) => peercq(['start', '--data', data, ...loopbackFlags, ...flags]);

function expectSentence({ code, stdout, stderr }, expectedCode, pattern) {
  expect({ code, stdout }).toEqual({ code: expectedCode, stdout: '' });
  expect(stderr).toMatch(/^peercq: [^\n]+\n$/);
  expect(stderr).toMatch(pattern);
}

const aliveAt = async (peer) =>
  (await peer.json(['peers'])).filter(({ state }) => state === 'alive').length;

test('no daemon, a directory in use and a port in use each get one sentence', async () => {
  expectSentence(
    await peercq(['list', '--data', newData()]),
    1,
    /No peer is running.*peercq start/,
  );

  const peer = await startDaemon();
  const spare = newData();
  expectSentence(await tryStart(peer.data), 1, /in use by a running peer.*--data/);
  expectSentence(await tryStart(spare, '--api', new URL(peer.api).host), 1, /in use.*--api/);
  expectSentence(await tryStart(spare, '--listen', peer.addresses[0]), 1, /in use.*--listen/);

  // Those failures did not found an overlay in the spare directory.
  await startDaemon({ data: spare, join: await peer.invite() });

  await peer.kill();
  expectSentence(await peer.run(['status']), 1, /No peer is running/);
});

test('a wrong invite gets one sentence, and leaves the directory usable', async () => {
  const [host, other] = await Promise.all([startDaemon(), startDaemon()]);
  const [invite, otherInvite] = await Promise.all([host.invite(), other.invite()]);
  const data = newData();
  await other.stop();

  expectSentence(await tryStart(data, '--join', 'hello'), 2, /not an invite.*peercq invite/);
  expectSentence(await tryStart(data, '--join', invite.slice(0, -9)), 2, /cut short/);
  expectSentence(await tryStart(data, '--join', otherInvite), 1, /No peer in the invite answered/);
  expectSentence(await tryStart(other.data, '--join', invite), 1, /another overlay.*--data/);

  expect(await aliveAt(await startDaemon({ data, join: invite }))).toBe(2);
});

test("a restart keeps the peer's identity, name, ports, token and rf, with or without --join", async () => {
  const host = await startDaemon({ flags: ['--rf', '2'] });
  const invite = await host.invite();
  const peer = await startDaemon({ env: { PEERCQ_DONATION: '3' }, join: invite });
  const traits = async () => {
    const [{ name, rf, donation, account }] = await peer.json(['status']);
    const [{ token }] = await peer.json(['token']);
    const { id, addresses, api } = peer;
    return { id, addresses, api, name, rf, donation, account, token };
  };

  const before = await traits();
  const [{ account, name }] = await host.json(['status']);
  expect(before).toMatchObject({ rf: 2, donation: 3, account });
  expect(before.name).not.toBe(name);

  await peer.kill();
  await peer.start();
  expect(await traits()).toEqual(before);
  await eventually(async () => expect(await aliveAt(peer)).toBe(2));

  expect(await Promise.all([host.stop('SIGINT'), peer.stop('SIGTERM')])).toEqual([0, 0]);
  expectSentence(await tryStart(peer.data, '--rf', '3'), 2, /has rf 2/);
  await peer.start(['--join', invite]);
  expect(await traits()).toEqual(before);
});

test("a guest shares the overlay, but not the host's CQs", async () => {
  const origin = await startOrigin({ '/': 'page' });
  const host = await startDaemon();
  const guest = await startDaemon({ join: await host.invite(['--guest']) });
  const [{ id }] = await host.post({ name: 'private', source: origin.url() });

  expect(await aliveAt(guest)).toBe(2);
  expect(await guest.json(['list'])).toEqual([]);
  expect((await guest.run(['terminate', id])).code).toBe(1);
  expect(await host.json(['list'])).toMatchObject([{ id }]);

  await guest.stop();
  expectSentence(await tryStart(guest.data, '--join', await host.invite()), 1, /another account/);
});

test('leave hands over and ends the daemon, but the last peer stays with its CQs', async () => {
  const origin = await startOrigin({ '/': 'page' });
  const peers = await startOverlay(2);
  const [{ executor }] = await peers[0].post({ name: 'cq', source: origin.url(), every: '100ms' });
  const [leaver, stayer] = peers[0].id === executor ? peers : peers.toReversed();

  expect(await leaver.json(['leave'])).toMatchObject([{ peer: leaver.id }]);
  expect(await leaver.running.exited).toBe(0);
  expectSentence(await leaver.run(['status']), 1, /has left its overlay/);
  expectSentence(await tryStart(leaver.data), 1, /has left its overlay.*--join/);

  await origin.polled('/');
  expect(await stayer.show('cq')).toMatchObject({ executor: stayer.id });
  expect((await stayer.run(['leave'])).code).toBe(1);
  await origin.polled('/');
  expect(await stayer.stop()).toBe(0);
});

test('a peer that is killed during its first join goes on joining, rather than start anew', async () => {
  const host = await startDaemon();
  const invite = await host.invite();
  await host.stop();

  // Something silent on the host's port holds the join open.
  const port = Number(host.addresses[0].split('/').at(-1));
  const silent = createServer((socket) => socket.on('error', () => {}).resume());
  await once(silent.listen(port, '127.0.0.1'), 'listening');

  const data = newData();
  const joining = launch(['start', '--data', data, ...loopbackFlags, '--join', invite]);
  await once(silent, 'connection');
  joining.child.kill('SIGKILL');
  await once(silent.close(), 'close');

  await host.start();
  expect(await aliveAt(await startDaemon({ data }))).toBe(2);
});

test('a second signal does not wait for the handover', async () => {
  const [peer, frozen] = await startOverlay(2);
  frozen.signal('SIGSTOP');

  await eventually(() => {
    peer.signal('SIGINT');
    expect(peer.running.child.exitCode).not.toBeNull();
  });
  expect(await peer.running.exited).toBe(130);
});
