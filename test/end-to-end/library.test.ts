// The library's peer and connection, beside real daemons. test/system/install runs the examples.
import { expect, onTestFinished, test } from 'vitest';
import * as library from '../../nodes/library/index.ts';
import { scratchFolder } from '../support/command.ts';
import { startDaemon, startOrigin } from '../support/daemon.ts';

const { connect, createPeer } = library;

function newPeer() {
  const data = scratchFolder();
  const peer = createPeer({ data, listen: '/ip4/127.0.0.1/tcp/0', allowNet: ['127.0.0.0/8'] });
  onTestFinished(() => peer.stop());
  return peer;
}

async function firstOf(subscription) {
  for await (const notification of subscription) return notification;
}

test('the package exports three functions and its error', () => {
  expect(Object.keys(library).sort()).toEqual([
    'PeercqError',
    'connect',
    'createPeer',
    'createQuery',
  ]);
});

test("a peer joins a daemon's overlay, and both serve the same CQs", async () => {
  const origin = await startOrigin({ '/': '42' });
  const daemon = await startDaemon();
  const [{ token }] = await daemon.json(['token']);
  const remote = await connect({ api: daemon.api, token });
  const peer = newPeer();
  const id = await peer.join(await remote.invite());

  const subscriptions = [await peer.subscribe(), await remote.subscribe()];
  const [posted] = await remote.post({ name: 'answer', source: origin.url(), when: '> 40' });
  expect([...posted.replicas].sort()).toEqual([id, daemon.id].sort());
  for (const subscription of subscriptions) {
    expect(await firstOf(subscription)).toMatchObject({
      cq: posted.id,
      kind: 'fired',
      value: '42',
    });
  }

  const idle = firstOf(await peer.subscribe({ cqs: ['answer'] }));
  await peer.stop();
  expect(await idle).toBeUndefined();
  expect(await peer.join()).toBe(id);

  expect(await peer.list()).toMatchObject([{ name: 'answer' }]);
  await peer.terminate('answer');
  await peer.leave();
  expect(await (await connect({ data: daemon.data })).list()).toEqual([]);
  await expect(peer.join()).rejects.toThrow(/has left its overlay/);
});

test('each mistake is an error with a code and a way out, and the peer stays usable', async () => {
  const daemon = await startDaemon();
  const peer = newPeer();
  const fails = (work, code, message) =>
    expect(work).rejects.toMatchObject({ code, message: expect.stringMatching(message) });

  expect(() => createPeer({ data: 'x', allownet: [] })).toThrow(/Did you mean allowNet/);
  expect(() => createPeer({})).toThrow(/needs data/);
  await fails(connect({ url: daemon.api }), 'invalid', /no option url/);
  await fails(connect({ api: daemon.api }), 'invalid', /needs a token/);
  await fails(connect({ api: daemon.api, token: 'wrong' }), 'refused', /token/);
  await fails(connect({ data: scratchFolder() }), 'unavailable', /No peer is running/);

  await fails(peer.list(), 'unavailable', /join\(\) first/);
  await fails(peer.join('nonsense'), 'invalid', /not an invite/);
  await peer.join();
  await fails(peer.join(), 'refused', /joined already/);
  await fails(peer.post({ source: 'nonsense' }), 'invalid', /^source: /);
  expect(await peer.list()).toEqual([]);
});
