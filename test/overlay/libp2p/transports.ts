// Real libp2p transports on loopback, which close when the test ends.
import { connect, createServer } from 'node:net';
import { onTestFinished } from 'vitest';
import { startLibp2pTransport } from '../../../src/overlay/libp2p/libp2p-transport.ts';
import { generatePeerKey } from '../../../src/overlay/libp2p/peer-key.ts';
import { systemClock } from '../../../src/runtime/clock.ts';
import { silentLog } from '../../../src/runtime/log.ts';
import { WAIT_MAX_MS } from '../../support/limits.ts';

export const NETWORK_KEY = new Uint8Array(32).fill(7);
export const PATIENT = { timeoutMs: WAIT_MAX_MS };
export const MB = 2 ** 20;

/** By default it echoes. */
export async function startTransport({ handler = async (_from, data) => data, ...options } = {}) {
  const transport = await startLibp2pTransport({
    privateKey: await generatePeerKey(),
    networkKey: NETWORK_KEY,
    listen: ['/ip4/127.0.0.1/tcp/0'],
    announce: [],
    clock: systemClock,
    log: silentLog,
    ...options,
  });
  transport.serve(handler);
  onTestFinished(() => transport.close());
  return transport;
}

export const contactOf = (transport) => ({
  peer: transport.peer,
  addresses: transport.addresses(),
});

/** A TCP proxy in front of a transport. It counts connections and bytes, and can stop passing them. */
export async function startProxy(transport) {
  const pairs = [];
  const proxy = {
    contact: undefined,
    connections: 0,
    bytes: 0,
    /** While set, new connections are accepted and then ignored. */
    deaf: false,
    hold: () => pairs.flat().map((socket) => socket.pause()),
    release: () => pairs.flat().map((socket) => socket.resume()),
  };

  const server = createServer((near) => {
    proxy.connections += 1;
    near.on('error', () => {});
    if (proxy.deaf) return pairs.push([near]);

    const far = connect(Number(transport.addresses()[0].split('/').at(-1)), '127.0.0.1');
    far.on('error', () => {});
    pairs.push([near, far]);
    near.on('data', (data) => {
      proxy.bytes += data.length;
      far.write(data);
    });
    far.on('data', (data) => near.write(data));
    near.on('close', () => far.destroy());
    far.on('close', () => near.destroy());
  });
  await new Promise((resolve) => server.listen(0, '127.0.0.1', resolve));
  onTestFinished(() => {
    for (const socket of pairs.flat()) socket.destroy();
    server.close();
  });

  const addresses = [`/ip4/127.0.0.1/tcp/${server.address().port}`];
  proxy.contact = { peer: transport.peer, addresses };
  return proxy;
}
