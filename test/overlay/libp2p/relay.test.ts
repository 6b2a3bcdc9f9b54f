import { describe, expect, it, vi } from 'vitest';
import { DIRECT_RETRY_MS, RELAYS_HELD_MS } from '../../../src/overlay/libp2p/limits.ts';
import { generatePeerKey } from '../../../src/overlay/libp2p/peer-key.ts';
import { systemClock } from '../../../src/runtime/clock.ts';
import { silentLog } from '../../../src/runtime/log.ts';
import { eventually } from '../../support/daemon.ts';
import { contactOf, MB, PATIENT, startProxy, startTransport } from './transports.ts';

const ask = (from, to, data = 1) => from.request(contactOf(to), data, PATIENT);

/** A peer that is connected to the relays and, unless the options say otherwise, listens on nothing. */
async function startBehind(relays, options = {}) {
  const routes = new Map();
  const debug = ({ peer, relay }, message) => {
    if (message.startsWith('answered')) routes.set(peer, relay ?? 'direct');
  };
  const transport = await startTransport({ listen: [], log: { ...silentLog, debug }, ...options });
  for (const relay of relays) await ask(transport, relay);
  return Object.assign(transport, { routeTo: ({ peer }) => routes.get(peer) });
}

describe('a circuit', () => {
  it('joins two peers that listen on nothing, and its relay handles none of their requests', async () => {
    const handler = vi.fn(async () => 'the relay');
    const relay = await startTransport({ handler });
    const a = await startBehind([relay], { handler: async (from) => `a, to ${from}` });
    const b = await startBehind([relay], { handler: async (from) => `b, to ${from}` });
    handler.mockClear();

    expect(await ask(a, b)).toBe(`b, to ${a.peer}`);
    expect(await ask(b, a)).toBe(`a, to ${b.peer}`);

    expect([a.routeTo(b), b.routeTo(a)]).toEqual([relay.peer, relay.peer]);
    expect([a.addresses(), b.addresses()]).toEqual([[], []]);
    expect(handler).not.toHaveBeenCalled();
  });

  it('carries far more than the 128 KB that libp2p allows by default', async () => {
    const relay = await startTransport();
    const [a, b] = [await startBehind([relay]), await startBehind([relay])];
    const disconnects = [];
    a.onDisconnect((peer) => disconnects.push(peer));
    const text = 'x'.repeat(8 * MB);

    expect((await ask(a, b, text)) === text).toBe(true);
    expect(disconnects).toEqual([]);
  });

  it('joins each pair of six peers that all dial at once', async () => {
    const relays = [await startTransport(), await startTransport()];
    const peers = await Promise.all(Array.from({ length: 6 }, () => startBehind(relays)));

    const answers = await Promise.all(peers.flatMap((from) => peers.map((to) => ask(from, to))));

    expect(answers).toEqual(Array(36).fill(1));
  });

  it('goes through the one member that has the peer, past others that do not or are silent', async () => {
    const [shared, stranger, frozen] = await Promise.all([1, 2, 3].map(() => startTransport()));
    const [a, b] = [await startBehind([shared, stranger]), await startBehind([shared])];
    const proxy = await startProxy(frozen);
    await a.request(proxy.contact, 1, PATIENT);
    proxy.hold();

    expect(await ask(a, b)).toBe(1);
    expect(a.routeTo(b)).toBe(shared.peer);
  });

  it('moves to another member when its relay ends, with the request that was under way', async () => {
    const relays = [await startTransport(), await startTransport()];
    const gate = Promise.withResolvers();
    const handler = vi.fn(async (_from, data) => (data === 'slow' ? gate.promise : data));
    const [a, b] = [await startBehind(relays), await startBehind(relays, { handler })];
    await ask(a, b);
    const answer = ask(a, b, 'slow');
    await eventually(() => expect(handler).toHaveBeenCalledTimes(2));

    const used = relays.find(({ peer }) => peer === a.routeTo(b));
    await used.close();
    gate.resolve('done');

    expect(await answer).toBe('done');
    expect(a.routeTo(b)).toBe(relays.find((relay) => relay !== used).peer);
  });

  it('moves to another member when its relay falls silent', async () => {
    const [first, second] = [await startTransport(), await startTransport()];
    const proxy = await startProxy(first);
    const [a, b] = [await startBehind([]), await startBehind([first, second])];
    await a.request(proxy.contact, 1, PATIENT);
    await ask(a, b);
    await ask(a, second);

    proxy.hold();

    expect(await ask(a, b, 2)).toBe(2);
    expect(a.routeTo(b)).toBe(second.peer);
  });

  it('is offered again by a relay that has restarted', async () => {
    const privateKey = await generatePeerKey();
    const before = await startTransport({ privateKey });
    const listen = before.addresses();
    const [a, b] = [await startBehind([before]), await startBehind([before])];
    await ask(a, b);

    await before.close();
    await expect(ask(a, b)).rejects.toThrow('a member that could relay');
    const after = await startTransport({ privateKey, listen });

    const askAll = async () => [await ask(a, after), await ask(b, after), await ask(a, b)];
    await expect.poll(askAll).toEqual([1, 1, 1]);
  });

  it('reaches a peer whose earlier connection to the relay is half open', async () => {
    const relay = await startTransport();
    const proxy = await startProxy(relay);
    const privateKey = await generatePeerKey();
    const before = await startBehind([], { privateKey });
    await before.request(proxy.contact, 1, PATIENT);
    proxy.hold();

    const after = await startBehind([relay], { privateKey, handler: async () => 'after' });

    expect(await ask(await startBehind([relay]), after)).toBe('after');
  });

  it('fails without waiting for a timeout once its peer has gone', async () => {
    const relays = [await startTransport(), await startTransport()];
    const [a, b] = [await startBehind(relays), await startBehind(relays)];
    const disconnected = new Promise((resolve) => a.onDisconnect(resolve));
    await ask(a, b);

    await b.close();

    expect(await disconnected).toBe(b.peer);
    await expect(a.request(contactOf(b), 1, { timeoutMs: 600_000 })).rejects.toThrow(
      'Cannot reach',
    );
  });

  it('is not sought at first for a peer whose direct link has closed, so that a crash shows at once', async () => {
    let nowMs = 0;
    const relay = await startTransport();
    const a = await startBehind([relay], { clock: { ...systemClock, monotonic: () => nowMs } });
    const privateKey = await generatePeerKey();
    const before = await startTransport({ privateKey });
    const contact = contactOf(before);
    const disconnected = new Promise((resolve) => a.onDisconnect(resolve));
    await ask(a, before);
    await before.close();
    await disconnected;
    await startBehind([relay], { privateKey });

    await expect(a.request(contact, 1, PATIENT)).rejects.toThrow('nothing listens at');

    const askLater = () => {
      nowMs += RELAYS_HELD_MS;
      return a.request(contact, 1, PATIENT);
    };
    await expect.poll(askLater).toBe(1);
  });

  it('stands in for an address that is silent, until that works', async () => {
    let skippedMs = 0;
    const clock = { ...systemClock, monotonic: () => systemClock.monotonic() + skippedMs };
    const relay = await startTransport();
    const a = await startBehind([relay], { clock });
    const b = await startBehind([relay], { listen: ['/ip4/127.0.0.1/tcp/0'] });
    const firewall = await startProxy(b);
    const routeOfRequest = async () => {
      await a.request(firewall.contact, 1, PATIENT);
      skippedMs += firewall.deaf || a.routeTo(b) === 'direct' ? 0 : DIRECT_RETRY_MS;
      return a.routeTo(b);
    };

    firewall.deaf = true;
    expect(await routeOfRequest()).toBe(relay.peer);

    firewall.deaf = false;
    await expect.poll(routeOfRequest).toBe('direct');
  });
});
