// Live sources against real servers. Time is moved by hand, so nothing here waits for a timer.
import { createServer } from 'node:net';
import { describe, expect, it, onTestFinished } from 'vitest';
import { socketRequestOf } from '../../../src/cq/stream/stream-source.ts';
import { requestOf } from '../../../src/cq/watch/source.ts';
import { systemClock } from '../../../src/runtime/clock.ts';
import { QUIET_MS, UNFINISHED_MAX_BYTES } from '../../../src/sources/limits.ts';
import {
  LINGER_MS,
  OPEN_TIMEOUT_MS,
  RECONNECT_FIRST_MS,
} from '../../../src/sources/live/limits.ts';
import { NetworkLiveSources } from '../../../src/sources/live/live-sources.ts';
import { Outbound } from '../../../src/sources/network/outbound.ts';
import { eventually } from '../../support/daemon.ts';
import {
  LIVE_SERVERS,
  startBroker,
  startEventServer,
  startSocketServer,
} from '../../support/live-servers.ts';
import { closedPort } from '../../support/ports.ts';
import { certificate, listen, manualClock, origin, proxy } from '../origins.ts';

function sourcesWith({ random = () => 0, ...options } = {}) {
  const manual = manualClock();
  const delays = [];
  const clock = {
    ...manual,
    after(delayMs, run) {
      delays.push(delayMs);
      return (delayMs === 0 ? systemClock : manual).after(delayMs, run);
    },
  };
  const outbound = new Outbound({ allow: ['127.0.0.1/32'], clock: systemClock, ...options });
  const sources = new NetworkLiveSources(outbound, clock, random);
  onTestFinished(() => {
    sources.close();
    return outbound.close();
  });

  const open = (source, headers = {}) => {
    const heard = { rows: [], malformed: [], states: [], reasons: [] };
    const request = source.startsWith('http')
      ? requestOf({ source, headers }, {})
      : socketRequestOf(source, headers);
    const close = sources.open(request, {
      rows: (rows) => heard.rows.push(...rows),
      malformed: (reason) => heard.malformed.push(reason),
      up: (hasGap) => heard.states.push(hasGap ? 'gap' : 'up'),
      down: (reason, unreachable) => {
        heard.states.push(unreachable ? 'down' : 'refused');
        heard.reasons.push(reason);
      },
    });
    const went = (...states) => eventually(() => expect(heard.states).toEqual(states), 30_000);
    const got = (...rows) => eventually(() => expect(heard.rows).toMatchObject(rows), 30_000);
    return { ...heard, close, went, got };
  };
  return { open, clock, delays };
}

describe.each(LIVE_SERVERS)('%s', (_name, start) => {
  it('gives many listeners the same rows over one connection, which outlives them a moment', async () => {
    const [server, { open, clock }] = [await start(), sourcesWith()];
    const first = open(server.url);
    await first.went('up');
    const second = open(server.url);
    await second.went('up');

    server.send('{"n":1}');
    await second.got({ n: 1 });
    expect(second.rows[0]).toBe(first.rows[0]);

    first.close();
    second.close();
    await clock.advance(LINGER_MS - 1);
    const third = open(server.url);
    await third.went('up');
    await clock.advance(LINGER_MS);
    server.send('{"n":2}');
    await third.got({ n: 2 });
    expect([first.rows.length, server.sockets.length]).toEqual([1, 1]);

    third.close();
    await clock.advance(LINGER_MS);
    await eventually(() => expect(server.clients()).toBe(0));
  });

  it('connects again after a loss, and says that rows may be missing', async () => {
    const [server, { open, clock }] = [await start(), sourcesWith()];
    const listener = open(server.url);
    await listener.went('up');

    server.drop();
    await listener.went('up', 'down');
    const latecomer = open(server.url);
    await clock.advance(RECONNECT_FIRST_MS);
    await listener.went('up', 'down', 'gap');
    await latecomer.went('up');

    server.send('{"n":1}');
    await listener.got({ n: 1 });
  });

  it('skips a malformed or oversized message, and goes on', async () => {
    const [server, { open }] = [await start(), sourcesWith()];
    const listener = open(server.url);
    await listener.went('up');

    for (const text of ['{"n":', 'x'.repeat(2 ** 21), '{"n":2}']) await server.send(text);
    await listener.got({ n: 2 });
    expect(listener.malformed).toEqual([
      expect.stringContaining('not valid JSON'),
      'A message is larger than 1MB.',
    ]);
  });

  it('drops a connection rather than buffer an endless message', async () => {
    const [server, { open }] = [await start(), sourcesWith()];
    const listener = open(server.url);
    await listener.went('up');

    server.send('x'.repeat(UNFINISHED_MAX_BYTES + 2 ** 20));
    await eventually(() => expect(listener.reasons).toHaveLength(1));
    expect(listener.malformed).toEqual([]);
  });

  it('is not dialled at an address that is not allowed', async () => {
    const [server, { open }] = [await start(), sourcesWith({ allow: [] })];
    const listener = open(server.url);

    await listener.went('refused');
    expect(listener.reasons[0]).toContain('--allow-net');
    expect(server.sockets).toEqual([]);
  });

  it('speaks TLS, to a server that it trusts', async () => {
    const tls = certificate(30);
    const server = await start({ tls });
    const doubting = sourcesWith().open(server.url);
    await doubting.went('refused');
    expect(doubting.reasons[0]).toContain('not trusted');

    const trusting = sourcesWith({ ca: tls.cert }).open(server.url);
    await trusting.went('up');
    server.send('7');
    await trusting.got({ value: 7 });
  });
});

describe.each(['mqtt', 'http', 'ws'])('%s', (scheme) => {
  it('waits twice as long after each failure, up to 30 s, less a random part', async () => {
    const { open, clock, delays } = sourcesWith({ random: () => 0.5 });
    const listener = open(`${scheme}://127.0.0.1:${await closedPort()}/rows`);

    const waitsMs = [375, 750, 1500, 3000, 6000, 12_000, 22_500, 22_500];
    for (const [failures, waitMs] of waitsMs.entries()) {
      await listener.went(...Array(failures + 1).fill('down'));
      expect(delays.at(-1)).toBe(waitMs);
      await clock.advance(waitMs);
    }
    expect(listener.reasons[0]).toContain('refused the connection');
  });

  it('gives up on a server that accepts and never answers', async () => {
    const { port, sockets } = await listen(createServer((socket) => socket.resume()));
    const { open, clock } = sourcesWith();
    const listener = open(`${scheme}://127.0.0.1:${port}/rows`);
    await eventually(() => expect(sockets[0].bytesRead).toBeGreaterThan(0));

    await clock.advance(OPEN_TIMEOUT_MS);
    await listener.went('down');
    await eventually(() => expect(sockets[0].destroyed).toBe(true));
  });
});

it.each([LIVE_SERVERS[0], LIVE_SERVERS[2]])(
  '%s finds by its pings that the server has gone silent',
  async (_name, start) => {
    const [server, { open, clock }] = [await start(), sourcesWith()];
    const listener = open(server.url);
    await listener.went('up');

    const { bytesRead } = server.sockets[0];
    server.stall();
    await clock.advance(3 * QUIET_MS);
    await listener.went('up', 'down');
    expect(listener.reasons[0]).toContain('stopped answering');
    expect(server.sockets[0].bytesRead).toBeGreaterThan(bytesRead);
  },
);

describe('MQTT', () => {
  it('takes wildcards, gives the topic, and passes over retained messages', async () => {
    const broker = await startBroker();
    await broker.send('{"old":true}', 'plant/a/temp/0', true);
    const listener = sourcesWith().open(`${broker.base}/plant/+/temp/#`);
    await listener.went('up');

    await broker.send('40', 'plant/a/humidity');
    await broker.send('21.5', 'plant/a/temp/1');
    await broker.send('{"topic":"own"}', 'plant/b/temp');
    await listener.got({ topic: 'plant/a/temp/1', value: 21.5 }, { topic: 'own' });
  });

  it('signs in, and names a refusal without the password', async () => {
    const broker = await startBroker({
      authenticate: (_client, name, password, done) =>
        done(null, `${name} ${password}` === 'meter p@ss'),
      authorizeSubscribe: (_client, wish, done) => done(null, wish.topic === 'rows' ? wish : null),
    });
    const { open } = sourcesWith();
    const as = (user, topic) => open(`${broker.base.replace('//', `//${user}@`)}/${topic}`);
    const [right, wrong, barred] = [
      as('meter:p%40ss', 'rows'),
      as('meter:hunter2', 'rows'),
      as('meter:p%40ss', 'other'),
    ];

    await Promise.all([right.went('up'), wrong.went('refused'), barred.went('refused')]);
    expect(wrong.reasons[0]).toMatch(/^(?!.*hunter2).*refused the sign-in/);
    expect(barred.reasons[0]).toContain('refused the subscription');
  });
});

describe('server-sent events', () => {
  it('resume after the last id with no gap, no sooner than the server asks', async () => {
    const [server, { open, clock, delays }] = [await startEventServer(), sourcesWith()];
    const listener = open(server.url, { authorization: 'Bearer key' });
    await listener.went('up');
    server.write('retry: 4000\nid: é7\nevent: sale\ndata: {"n":\ndata: 1}\n\nid: 8\ndata: {"cut');
    await listener.got({ event: 'sale', n: 1 });

    server.drop();
    await listener.went('up', 'down');
    expect(delays.at(-1)).toBe(4000);
    await clock.advance(4000);
    await listener.went('up', 'down', 'up');
    const { authorization, 'last-event-id': id } = server.requests[1].headers;
    expect([authorization, Buffer.from(id, 'latin1').toString()]).toEqual(['Bearer key', 'é7']);
  });

  it('are taken for dead when a beat of comments stops, and not for silence alone', async () => {
    const [server, { open, clock }] = [await startEventServer(), sourcesWith()];
    const listener = open(server.url);
    await listener.went('up');
    server.write(': welcome\ndata: 1\n\n');
    await listener.got({ value: 1 });

    await clock.advance(100_000);
    server.write(': beat\ndata: 2\n\n');
    await listener.got({ value: 1 }, { value: 2 });
    await clock.advance(300_000);
    expect(listener.states).toEqual(['up']);
    await clock.advance(QUIET_MS);
    await listener.went('up', 'down');
  });

  it('follow a redirect without their credentials, and never to an address that is not allowed', async () => {
    const [allowed, barred] = [
      await startEventServer(),
      await startEventServer({ host: '127.0.0.2' }),
    ];
    const { url } = await origin((request, response) =>
      response.writeHead(307, { location: request.url === '/a' ? allowed.url : barred.url }).end(),
    );
    const { open } = sourcesWith();

    await open(`${url}/a`, { 'x-api-key': 'key' }).went('up');
    expect(allowed.requests[0].headers['x-api-key']).toBeUndefined();
    await open(`${url}/b`).went('refused');
    expect(barred.sockets).toEqual([]);
  });
});

describe('WebSocket', () => {
  it('sends credentials, headers and subprotocols, and reads binary frames', async () => {
    const server = await startSocketServer();
    const listener = sourcesWith().open(server.url.replace('//', '//me:pw@'), {
      'x-key': 'k',
      'sec-websocket-protocol': 'v2.json',
    });
    await listener.went('up');

    server.send(Buffer.from('{"n":1}'));
    await listener.got({ n: 1 });
    expect(server.requests[0].headers).toMatchObject({
      authorization: `Basic ${btoa('me:pw')}`,
      'x-key': 'k',
      'sec-websocket-protocol': 'v2.json',
    });
  });

  it("goes through the operator's proxy", async () => {
    const [tls, between] = [certificate(30), await proxy()];
    const server = await startSocketServer({ tls });

    await sourcesWith({ proxy: between.url, ca: tls.cert }).open(server.url).went('up');
    expect(between.requests).toMatchObject([{ method: 'CONNECT' }]);
  });
});

it.each([
  ['http', 200, /server-sent events.*add item and every/],
  ['http', 401, /401.*credentials/],
  ['ws', 200, /not answer with a WebSocket/],
  ['ws', 401, /401.*credentials/],
  ['ws', 404, /404.*URL/],
])('%s names the cause when a plain page answers %i', async (scheme, status, reason) => {
  const { port } = await origin((_request, response) => response.writeHead(status).end('page'));
  const listener = sourcesWith().open(`${scheme}://127.0.0.1:${port}/`);

  await listener.went('refused');
  expect(listener.reasons[0]).toMatch(reason);
});
