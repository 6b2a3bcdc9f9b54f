import { multiaddr } from '@multiformats/multiaddr';
import { encode } from 'cborg';
import * as lengthPrefixed from 'it-length-prefixed';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { encodeFrame, Kind, Mode, PROTOCOL } from '../../../src/overlay/libp2p/frame.ts';
import { listenOn, startNode } from '../../../src/overlay/libp2p/node.ts';
import { generatePeerKey } from '../../../src/overlay/libp2p/peer-key.ts';
import { systemClock } from '../../../src/runtime/clock.ts';
import { eventually } from '../../support/daemon.ts';
import { contactOf, MB, NETWORK_KEY, PATIENT, startProxy, startTransport } from './transports.ts';

async function startBareNode() {
  const node = await startNode(await generatePeerKey(), NETWORK_KEY);
  onTestFinished(() => node.libp2p.stop());
  return node;
}

describe('connections', () => {
  it('form between twelve peers that all dial each other at once', async () => {
    // One process makes every handshake here, which on a busy machine can outlast libp2p's deadline.
    const deadlines = vi.spyOn(AbortSignal, 'timeout');
    deadlines.mockImplementation(() => new AbortController().signal);
    onTestFinished(() => deadlines.mockRestore());

    const peers = await Promise.all(Array.from({ length: 12 }, () => startTransport()));
    const disconnects = [];
    for (const peer of peers) peer.onDisconnect((other) => disconnects.push(other));

    const askAll = (from) => peers.map((to) => from.request(contactOf(to), 1, PATIENT));

    expect(await Promise.all(peers.flatMap(askAll))).toEqual(Array(144).fill(1));
    expect(disconnects).toEqual([]);
  });

  it('are made past addresses that are silent, wrong or malformed', async () => {
    const [asker, server, other] = await Promise.all([1, 2, 3].map(() => startTransport()));
    const silent = await startProxy(server);
    silent.deaf = true;
    const useless = [silent.contact.addresses, other.addresses(), asker.addresses(), 'nonsense'];
    const addresses = [...useless.flat(), ...server.addresses()];

    expect(await asker.request({ peer: server.peer, addresses }, 1, PATIENT)).toBe(1);
  });

  it('that are half open are replaced, and their requests sent again', async () => {
    const asker = await startTransport();
    const proxy = await startProxy(await startTransport());
    const disconnects = [];
    asker.onDisconnect((peer) => disconnects.push(peer));
    await asker.request(proxy.contact, 1, PATIENT);

    proxy.hold();
    proxy.deaf = true;
    const answer = asker.request(proxy.contact, 2, PATIENT);
    await eventually(() => expect(proxy.connections).toBeGreaterThan(1));
    proxy.deaf = false;

    expect(await answer).toBe(2);
    expect(disconnects).toEqual([]);
  });

  it('that are half open are replaced even if every request gives up early', async () => {
    const asker = await startTransport();
    const proxy = await startProxy(await startTransport());
    await asker.request(proxy.contact, 1, PATIENT);

    proxy.hold();
    const askBriefly = async () => {
      await asker.request(proxy.contact, 2, { timeoutMs: 1 }).catch(() => {});
      return proxy.connections;
    };

    await expect.poll(askBriefly).toBeGreaterThan(1);
  });

  it('are given up when the address that worked refuses, though another is silent', async () => {
    const [asker, server] = [await startTransport(), await startTransport()];
    const silent = await startProxy(server);
    silent.deaf = true;
    const contact = {
      peer: server.peer,
      addresses: [...silent.contact.addresses, ...server.addresses()],
    };
    const disconnected = new Promise((resolve) => asker.onDisconnect(resolve));
    await asker.request(contact, 1, PATIENT);

    await server.close();
    await disconnected;

    await expect(asker.request(contact, 2, { timeoutMs: 600_000 })).rejects.toThrow('Cannot reach');
  });

  it('survive a long silence if no better one can be made', async () => {
    const asker = await startTransport();
    const proxy = await startProxy(await startTransport());
    await asker.request(proxy.contact, 1, PATIENT);

    proxy.hold();
    proxy.deaf = true;
    const answer = asker.request(proxy.contact, 2, PATIENT);
    await eventually(() => expect(proxy.connections).toBeGreaterThan(1));
    proxy.release();

    expect(await answer).toBe(2);
  });

  it('are not dialled again at once after a failure, unless the peer has called', async () => {
    const clock = { ...systemClock, monotonic: () => 0 };
    const asker = await startTransport({ clock });
    const privateKey = await generatePeerKey();
    const before = await startTransport({ privateKey });
    const contact = contactOf(before);
    await before.close();
    await expect(asker.request(contact, 1, PATIENT)).rejects.toThrow('nothing listens at');

    const after = await startTransport({ privateKey, listen: contact.addresses });
    await expect(asker.request(contact, 1, PATIENT)).rejects.toThrow('nothing listens at');
    await after.request(contactOf(asker), 1, PATIENT);

    expect(await asker.request(contact, 1, PATIENT)).toBe(1);
    expect(after.peer).toBe(before.peer);
  });

  const framed = (bytes) => lengthPrefixed.encode.single(bytes, { maxDataLength: 4 * MB });
  const chunk = encodeFrame([0, false, [[Kind.request, 0, Mode.more, new Uint8Array(MB / 2)]]]);

  it.each([
    ['is no CBOR', [framed(Uint8Array.of(0xff, 0xff))]],
    ['has the wrong shape', [framed(encode([0, false, [[9, 0, 0, 'text']]]))]],
    ['holds no JSON', [encodeFrame([0, false, [[Kind.request, 0, Mode.last, Buffer.from('{')]]])]],
    ['is too large', [framed(new Uint8Array(2 * MB))]],
    ['makes a message too large', Array(34).fill(chunk)],
  ])('lose only the one stream whose frame %s', async (_name, frames) => {
    const handler = vi.fn(async () => 'fine');
    const [server, asker] = [await startTransport({ handler }), await startTransport()];
    const bare = await startBareNode();
    const connection = await bare.libp2p.dial(multiaddr(server.addresses()[0]));
    const stream = await connection.newStream(PROTOCOL);

    for (const frame of frames) stream.send(frame);
    await eventually(() => expect(stream.status).toBe('reset'));

    expect(handler).not.toHaveBeenCalled();
    expect(connection.status).toBe('open');
    expect(await asker.request(contactOf(server), 1, PATIENT)).toBe('fine');
  });
});

describe('a mistake gets one sentence', () => {
  const sentence = (code, text) => ({
    name: 'PeercqError',
    code,
    message: expect.stringMatching(new RegExp(`^.*${text}.*\\.$`)),
  });

  it('for a port in use', async () => {
    const listen = (await startTransport()).addresses();

    await expect(startTransport({ listen })).rejects.toMatchObject(
      sentence('refused', 'port is in use.*--listen'),
    );
  });

  it.each([
    '127.0.0.1:4001',
    '/ip4/127.0.0.1/udp/1',
    '/ip4/300.0.0.1/tcp/1',
    '/ip4/127.0.0.1/tcp/70000',
    '',
  ])('for the address "%s"', async (address) => {
    await expect(startTransport({ listen: [address] })).rejects.toMatchObject(
      sentence('invalid', '--listen takes a multiaddr'),
    );
  });

  it('for announcing an address that nobody can dial', async () => {
    const announce = ['/dns4/peer.example.com/tcp/4001'];

    expect((await startTransport({ announce })).addresses()).toEqual(announce);
    await expect(startTransport({ announce: ['/ip4/0.0.0.0/tcp/4001'] })).rejects.toMatchObject(
      sentence('invalid', 'cannot dial'),
    );
  });

  it('for a wrong network key, whatever noise it makes', async () => {
    const server = await startTransport();

    for (let fill = 10; fill < 20; fill++) {
      const stranger = await startTransport({ networkKey: new Uint8Array(32).fill(fill) });
      await expect(stranger.request(contactOf(server), 1, PATIENT)).rejects.toMatchObject(
        sentence('unavailable', 'another overlay'),
      );
    }
  });

  it('for another version of the protocol', async () => {
    const future = await startBareNode();
    await future.libp2p.handle('/peercq/rpc/2', () => {});
    await listenOn(future, multiaddr('/ip4/127.0.0.1/tcp/0'));
    const addresses = future.sockets.getAddrs().map(String);
    const asker = await startTransport();

    await expect(
      asker.request({ peer: future.libp2p.peerId.toString(), addresses }, 1, PATIENT),
    ).rejects.toMatchObject(sentence('unavailable', 'same release'));
  });

  it('for an address that another peer has taken over', async () => {
    const [asker, other] = [await startTransport(), await startTransport()];
    const contact = {
      peer: (await startTransport({ listen: [] })).peer,
      addresses: other.addresses(),
    };

    await expect(asker.request(contact, 1, PATIENT)).rejects.toMatchObject(
      sentence('unavailable', 'another peer now listens'),
    );
  });
});
