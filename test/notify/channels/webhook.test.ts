import { createServer } from 'node:net';
import { Webhook } from 'standardwebhooks';
import { describe, expect, it, vi } from 'vitest';
import { systemClock } from '../../../src/runtime/clock.ts';
import { closedPort } from '../../support/ports.ts';
import { DELIVERED, deliver, FIRED, listen, makeCourier, startHttp, TLS } from './receivers.ts';

const SECRET = `whsec_${Buffer.alloc(32, 'signing').toString('base64')}`;

describe('a webhook', () => {
  it('gets the notification by POST, signed so that the reference library accepts it', async () => {
    const { origin, requests } = await startHttp();

    expect(await deliver({ url: `${origin}/hook?a=1`, secret: SECRET })).toEqual(DELIVERED);

    const [{ method, url, headers, text }] = requests;
    expect([method, url]).toEqual(['POST', '/hook?a=1']);
    expect(headers).toMatchObject({ 'webhook-id': FIRED.id, 'content-type': 'application/json' });
    expect(new Webhook(SECRET).verify(text, headers)).toEqual(FIRED);
    expect(() => new Webhook(SECRET).verify(text.replace('105', '106'), headers)).toThrow();
  });

  it('without a secret gets the id and the time, and credentials as Basic', async () => {
    const { port, requests } = await startHttp();

    await deliver(`http://me:p%40ss@127.0.0.1:${port}/`);

    expect(requests[0].headers).not.toHaveProperty('webhook-signature');
    expect(requests[0].headers).toMatchObject({
      'webhook-id': FIRED.id,
      'webhook-timestamp': expect.stringMatching(/^\d{10}$/),
      authorization: `Basic ${btoa('me:p@ss')}`,
    });
  });

  it('gets a template as JSON or as text, and that is what is signed', async () => {
    const { origin: url, requests } = await startHttp();
    const value = '", "admin": true, "x": "\n';

    await deliver({ url, secret: SECRET, template: '{"text": "{{name}}: {{value}}"}' }, { value });
    await deliver({ url, template: '[{{kind}}] {{title}}' });

    const [json, text] = requests;
    expect(new Webhook(SECRET).verify(json.text, json.headers)).toEqual({
      text: `price: ${value}`,
    });
    expect(text.text).toBe('[fired] price: 105 € (was 100 €)');
    expect(text.headers['content-type']).toBe('text/plain; charset=utf-8');
  });

  it.each([400, 401, 403, 404, 405, 408, 429, 500, 503])(
    'is tried again after %i',
    async (status) => {
      const { origin } = await startHttp({ status, body: 'private page' });

      const result = await deliver(`${origin}/?token=hunter2`);

      expect(result).toEqual({
        kind: 'failed',
        unreachable: false,
        reason: expect.stringContaining(`${status}`),
      });
      expect(result.reason).not.toMatch(/hunter2|private/);
    },
  );

  it.each([410, 413, 422])('is given up after %i', async (status) => {
    expect(await deliver((await startHttp({ status })).origin)).toMatchObject({ kind: 'rejected' });
  });

  it.each([
    [{ 'retry-after': '30' }, 30_000],
    [
      { date: 'Sun, 01 Mar 2020 12:00:00 GMT', 'retry-after': 'Sun, 01 Mar 2020 12:02:00 GMT' },
      120_000,
    ],
    [{ 'retry-after': '99999999' }, 3_600_000],
    [{ 'retry-after': 'soon' }, undefined],
  ])('is left alone as long as %j says', async (headers, retryAfterMs) => {
    const { origin } = await startHttp({ status: 429, headers });

    expect((await deliver(origin)).retryAfterMs).toBe(retryAfterMs);
  });

  it('that redirects is reported, not followed', async () => {
    const other = await startHttp();
    const { origin } = await startHttp({
      status: 307,
      headers: { location: `${other.origin}/tok3n` },
    });

    const { kind, reason } = await deliver(origin);

    expect([kind, other.requests]).toEqual(['failed', []]);
    expect(reason).toContain(other.origin);
    expect(reason).not.toContain('tok3n');
  });

  it.each([
    [
      'endless',
      (response) =>
        response.on('drain', () => response.write(Buffer.alloc(1e5))).write(Buffer.alloc(1e5)),
    ],
    ['never finished', (response) => response.flushHeaders()],
  ])('has taken the notification even if its reply is %s', async (_name, respond) => {
    expect(await deliver((await startHttp({ respond })).origin)).toEqual(DELIVERED);
  });

  it('under a private authority needs --ca', async () => {
    const { origin } = await startHttp({ tls: true });

    expect(await deliver(origin)).toMatchObject({
      unreachable: true,
      reason: expect.stringContaining('--ca'),
    });
    expect(await deliver(origin, {}, { ca: TLS.cert })).toEqual(DELIVERED);
  });

  it('is not sent more than 4 MB', async () => {
    const { origin: url, requests } = await startHttp();

    const result = await deliver(
      { url, template: '{{value}}'.repeat(5) },
      { value: 'x'.repeat(2 ** 20) },
    );

    expect([result.kind, requests]).toEqual(['rejected', []]);
  });
});

describe.each([
  'http://HOST/',
  'slack+http://HOST/services/T/B/X',
  'discord+http://HOST/api/webhooks/1/X',
  'telegram+http://HOST/bot1:X/sendMessage?chat_id=1',
  'ntfy+http://HOST/topic',
  'mqtt://HOST/topic',
  'mailto:me@example.com',
])('the target %s', (pattern) => {
  function settingsFor(port) {
    const host = `127.0.0.1:${port}`;
    return { target: { url: pattern.replace('HOST', host) }, smtp: `smtp://${host}` };
  }

  async function startSilentServer() {
    const server = createServer((socket) => sockets.push(socket.resume()));
    const sockets = [];
    return { sockets, ...settingsFor(await listen(server)) };
  }
  const eventually = (check) => vi.waitFor(check, { timeout: 30_000 });

  it('is unreachable if nothing listens', async () => {
    const { target, smtp } = settingsFor(await closedPort());

    expect(await deliver(target, {}, { smtp })).toEqual({
      kind: 'failed',
      unreachable: true,
      reason: expect.stringContaining('the connection was refused'),
    });
  });

  it('is unreachable if it says nothing in time, and its socket is closed', async () => {
    const { sockets, target, smtp } = await startSilentServer();
    const timers = [];
    const clock = { ...systemClock, after: (_delayMs, run) => timers.push(run) && (() => {}) };

    const result = deliver(target, {}, { smtp, clock });
    await eventually(() => expect(sockets).toHaveLength(1));
    timers[0]();

    expect(await result).toMatchObject({
      unreachable: true,
      reason: expect.stringContaining('within 20s'),
    });
    await eventually(() => expect(sockets.map(({ destroyed }) => destroyed)).toEqual([true]));
  });

  it('is not blamed when the attempt is called off', async () => {
    const { sockets, target, smtp } = await startSilentServer();
    const controller = new AbortController();

    const result = makeCourier({ smtp }).deliver(target, FIRED, controller.signal);
    await eventually(() => expect(sockets).toHaveLength(1));
    controller.abort();

    expect(await result).toMatchObject({ kind: 'failed', unreachable: false });
  });

  it('is declined, and never dialled, by a peer without the setting for it', async () => {
    const { sockets, target } = await startSilentServer();
    const flag = pattern.startsWith('mailto') ? '--smtp' : '--allow-net';

    expect(await makeCourier({ allow: [] }).refusal(target)).toContain(flag);
    expect(await deliver(target, {}, { allow: [] })).toMatchObject({
      unreachable: true,
      reason: expect.stringContaining(flag),
    });
    expect(sockets).toEqual([]);
    expect(await makeCourier({ smtp: 'smtp://127.0.0.1' }).refusal(target)).toBeUndefined();
  });
});
