import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { systemClock } from '../../../src/runtime/clock.ts';
import { eventually } from '../../support/daemon.ts';
import { contactOf, MB, PATIENT, startProxy, startTransport } from './transports.ts';

describe('requests over libp2p', () => {
  it('reach the handler under the name of the asker', async () => {
    const asker = await startTransport();
    const server = await startTransport({ handler: async (from, data) => ({ from, data }) });

    const answer = await asker.request(contactOf(server), 'hello', PATIENT);

    expect(answer).toEqual({ from: asker.peer, data: 'hello' });
    expect(server.addresses()).toEqual([expect.stringMatching(/^\/ip4\/127.0.0.1\/tcp\/\d+$/)]);
  });

  it('carry plain JSON data exactly', async () => {
    const [asker, server] = [await startTransport(), await startTransport()];
    const echo = (data) => asker.request(contactOf(server), data, PATIENT);
    const odd = JSON.parse(
      '{"__proto__":{"a":1},"\\ud800":"\\udc00\\u0000","":[0.1,1e308,5e-324]}',
    );
    const samples = [odd, null, '\ufeff', ...fc.sample(fc.jsonValue(), { seed: 1, numRuns: 300 })];

    const answers = await Promise.all(samples.map(echo));

    expect(JSON.stringify(answers)).toBe(JSON.stringify(samples));
    expect(Object.keys(answers[0])).toContain('__proto__');
    expect(await echo({ a: undefined, b: 1 })).toStrictEqual({ b: 1 });
    expect(await echo(undefined)).toBeUndefined();
  });

  it('carry 16 MB each way, and refuse more with a reason', async () => {
    const asker = await startTransport();
    const server = await startTransport({
      handler: async (_from, data) => (data === 'big' ? 'x'.repeat(16 * MB) : data),
    });
    const ask = (data) => asker.request(contactOf(server), data, PATIENT);
    const largest = '0123456789é'.repeat(MB).padEnd(15 * MB - 2, 'x');

    expect((await ask(largest)) === largest).toBe(true);
    await expect(ask(`${largest}x`)).rejects.toMatchObject({
      code: 'invalid',
      message: expect.stringContaining('limit of 16 MB'),
    });
    await expect(ask('big')).rejects.toThrow('limit of 16 MB');
    expect(await ask('still there')).toBe('still there');
  });

  it('cost their asker one packet each, with no window update for each answer', async () => {
    const [asker, server] = [await startTransport(), await startTransport()];
    const proxy = await startProxy(server);
    await asker.request(proxy.contact, 'dial', PATIENT);

    const before = proxy.bytes;
    for (let count = 0; count < 200; count++) await asker.request(proxy.contact, 0, PATIENT);

    // Noise and yamux wrap each packet in 30 bytes, and this frame has 13 at most.
    expect((proxy.bytes - before) / 200).toBeLessThan(2 * 30);
  });

  it('share one dial, and arrive in the order sent', async () => {
    const seen = [];
    const asker = await startTransport();
    const proxy = await startProxy(await startTransport({ handler: async (_, n) => seen.push(n) }));
    const numbers = Array.from({ length: 2000 }, (_, n) => n);

    await Promise.all(numbers.map((n) => asker.request(proxy.contact, n, PATIENT)));

    expect(seen).toEqual(numbers);
    expect(proxy.connections).toBe(1);
  });

  it('go on while hundreds of handlers wait and call back to the asker', async () => {
    const gate = Promise.withResolvers();
    let waiting = 0;
    const asker = await startTransport({ listen: [] });
    const server = await startTransport({
      handler: async (from, data) => {
        if (data === 'open') return gate.resolve();
        waiting += 1;
        await gate.promise;
        return server.request({ peer: from, addresses: [] }, data, PATIENT);
      },
    });
    const texts = Array.from({ length: 500 }, (_, n) => String(n).padEnd(10_000));

    const polls = texts.map((text) => asker.request(contactOf(server), text, PATIENT));
    await eventually(() => expect(waiting).toBe(500));
    await asker.request(contactOf(server), 'open', PATIENT);

    expect(await Promise.all(polls)).toEqual(texts);
  });

  it('that are urgent overtake bulk data, and so do their answers', async () => {
    const order = [];
    const bulk = 'x'.repeat(8 * MB);
    const downloading = Promise.withResolvers();
    const asker = await startTransport();
    const server = await startTransport({
      handler: async (_from, data) => {
        order.push(data === 'urgent' ? 'urgent request' : 'bulk request');
        if (data !== 'download') return null;
        downloading.resolve();
        return bulk;
      },
    });
    const ask = (data, urgent) => asker.request(contactOf(server), data, { ...PATIENT, urgent });

    await Promise.all([ask(bulk, false), ask('urgent', true)]);
    expect(order.splice(0)).toEqual(['urgent request', 'bulk request']);

    const download = ask('download', false).then(() => order.push('bulk answer'));
    await downloading.promise;
    await ask('urgent', true).then(() => order.push('urgent answer'));
    await download;
    expect(order.slice(2)).toEqual(['urgent answer', 'bulk answer']);
  });

  it('to a peer that reads nothing are bounded, and leave the queue when they time out', async () => {
    const seen = [];
    const asker = await startTransport();
    const proxy = await startProxy(await startTransport({ handler: async (_, n) => seen.push(n) }));
    await asker.request(proxy.contact, 'first', PATIENT);
    proxy.deaf = true;
    proxy.hold();

    const block = 'x'.repeat(MB);
    const flood = Array.from({ length: 80 }, () =>
      asker.request(proxy.contact, block, { timeoutMs: 500 }).catch((error) => error.message),
    );
    const urgent = asker.request(proxy.contact, 'urgent', { ...PATIENT, urgent: true });
    const reasons = await Promise.all(flood);
    proxy.release();
    await urgent;
    await asker.request(proxy.contact, 'last', PATIENT);

    expect(reasons.filter((reason) => reason.includes('within 500 ms'))).toHaveLength(63);
    expect(reasons.filter((reason) => reason.includes('Too much is waiting'))).toHaveLength(17);
    expect(seen).toEqual(['first', 'urgent', 'last']);
    expect(proxy.bytes).toBeLessThan(MB / 2);
  });

  it('are refused once stuck handlers hold too much, but for urgent ones', async () => {
    const BY_HAND = { timeoutMs: 123_456 };
    const timeouts = [];
    const after = (delayMs, run) =>
      delayMs === BY_HAND.timeoutMs
        ? timeouts.push(run) && (() => {})
        : systemClock.after(delayMs, run);
    let stuck = 0;
    const asker = await startTransport({ clock: { ...systemClock, after } });
    const server = await startTransport({
      handler: async (_from, data) => (data === 'probe' ? 'ok' : new Promise(() => stuck++)),
    });
    const ask = (data, options) => asker.request(contactOf(server), data, options).catch(String);
    const block = 'x'.repeat(15 * MB);

    for (let sent = 0; sent < 4; sent++) void ask(block, BY_HAND);
    await eventually(() => expect(stuck).toBe(4));
    for (const timeOut of timeouts) timeOut();

    expect(await ask(block, PATIENT)).toContain('handling too many requests');
    expect(await ask('probe', { ...PATIENT, urgent: true })).toBe('ok');
  });

  it('from a peer to itself are answered', async () => {
    const alone = await startTransport({ listen: [] });

    expect(await alone.request(contactOf(alone), [1], PATIENT)).toEqual([1]);
  });

  it('that are waiting fail when their transport closes', async () => {
    const asker = await startTransport();
    const server = await startTransport({ handler: () => new Promise(() => {}) });
    const waiting = asker.request(contactOf(server), 1, PATIENT).catch((error) => error.code);

    await asker.close();

    expect(await waiting).toBe('unavailable');
    await expect(asker.request(contactOf(server), 1, PATIENT)).rejects.toThrow('is stopping');
  });
});
