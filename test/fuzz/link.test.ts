import { multiaddr } from '@multiformats/multiaddr';
import { encode } from 'cborg';
import * as lengthPrefixed from 'it-length-prefixed';
import { expect, it, onTestFinished } from 'vitest';
import { encodeBody, Kind, Mode, PROTOCOL } from '../../src/overlay/libp2p/frame.ts';
import { listenOn, startNode } from '../../src/overlay/libp2p/node.ts';
import { generatePeerKey } from '../../src/overlay/libp2p/peer-key.ts';
import { PeercqError } from '../../src/runtime/errors.ts';
import { contactOf, NETWORK_KEY, PATIENT, startTransport } from '../overlay/libp2p/transports.ts';
import { SCALE, SEED, TIMEOUT_MS } from './fuzz.ts';
import { Mutator } from './mutator.ts';

/**
 * Gives a function that has a real transport make a request, which is met with the frames and then
 * the end of the stream. It resolves with the answer or the error.
 */
async function startFaultyPeer() {
  const [asker, node] = [
    await startTransport(),
    await startNode(await generatePeerKey(), NETWORK_KEY),
  ];
  onTestFinished(() => node.stop());
  await listenOn(node, multiaddr('/ip4/127.0.0.1/tcp/0'));
  const contact = {
    peer: node.libp2p.peerId.toString(),
    addresses: node.sockets.getAddrs().map(String),
  };

  let frames = [];
  await node.libp2p.handle(PROTOCOL, async (stream) => {
    for (const frame of frames) stream.send(lengthPrefixed.encode.single(frame));
    await stream.close();
  });

  let id = 0;
  let onDisconnect = () => {};
  asker.onDisconnect(() => onDisconnect());

  async function ask(framesFor) {
    frames = framesFor(id++);
    const disconnected = new Promise((resolve) => {
      onDisconnect = resolve;
    });
    const outcome = await asker.request(contact, 1, PATIENT).catch((error) => error);
    await disconnected;
    return outcome;
  }
  return { asker, ask };
}

it('a request ends with an answer or a clear error, whatever frames come back', {
  timeout: TIMEOUT_MS,
}, async () => {
  const mutator = new Mutator(SEED);
  const { asker, ask } = await startFaultyPeer();

  const frameFor = (id) => {
    const body = encodeBody(mutator.damageData({ reason: 'No.' }));
    const [kind, mode] = [Kind, Mode].map((choices) => mutator.pick(Object.values(choices)));
    const frame = [0, true, [[kind, id, mode, body]]];
    return mutator.pick([
      () => encode(frame),
      () => encode(frame),
      () => encode(mutator.damageData(frame)),
      () => mutator.damageBytes(encode(frame)),
    ])();
  };

  let answers = 0;
  for (let count = 0; count < 60 * SCALE; count++) {
    const outcome = await ask((id) => [id, id, id].map(frameFor));
    if (outcome instanceof Error) expect(outcome).toBeInstanceOf(PeercqError);
    else answers++;
  }

  expect(answers).toBeGreaterThan(0);
  expect(await (await startTransport()).request(contactOf(asker), 'well', PATIENT)).toBe('well');
});

it('a refusal whose reason is not text still ends its request', async () => {
  const { ask } = await startFaultyPeer();
  const reason = encodeBody({ toString: 1 });

  const outcome = await ask((id) => [
    encode([0, false, [[Kind.refusal, id, Mode.urgent, reason]]]),
  ]);

  expect(outcome).toMatchObject({
    code: 'unavailable',
    message: expect.stringContaining('gave no answer'),
  });
});
