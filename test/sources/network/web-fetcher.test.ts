import { createServer } from 'node:net';
import { brotliCompressSync, deflateRawSync, deflateSync, gzipSync } from 'node:zlib';
import { describe, expect, onTestFinished, test } from 'vitest';
import { systemClock } from '../../../src/runtime/clock.ts';
import { Limiters } from '../../../src/runtime/limiter.ts';
import { Outbound } from '../../../src/sources/network/outbound.ts';
import { WebFetcher } from '../../../src/sources/network/web-fetcher.ts';
import { eventually } from '../../support/daemon.ts';
import { closedPort } from '../../support/ports.ts';
import { certificate, listen, manualClock, origin, proxy } from '../origins.ts';

function fetcherWith(options = {}) {
  const outbound = new Outbound({ allow: ['127.0.0.1/32'], clock: systemClock, ...options });
  onTestFinished(() => outbound.close());
  const fetcher = new WebFetcher(outbound, systemClock);

  return (url, request = {}, signal = new AbortController().signal) =>
    fetcher.fetch({ url, method: 'GET', headers: {}, ...request }, signal);
}

const failure = (words, unreachable) => ({
  kind: 'failure',
  reason: expect.stringContaining(words),
  unreachable,
});
const redirect = (status, location) => (_, response) =>
  response.writeHead(status, { location }).end();
const ok = (_, response) => response.end('ok');

test('sends the method, headers, body and credentials, under an honest name', async () => {
  const { url, requests } = await origin(ok);
  const request = { method: 'POST', headers: { 'x-key': 'k' }, body: 'é' };
  const response = await fetcherWith()(`${url.replace('//', '//me:p%40ss@')}/a?b`, request);

  expect(response).toMatchObject({ status: 200, url: `${url}/a?b`, body: Buffer.from('ok') });
  expect(requests).toMatchObject([
    { ...request, headers: { 'x-key': 'k', authorization: `Basic ${btoa('me:p@ss')}` } },
  ]);
  expect(requests[0].headers['user-agent']).toMatch(/^peercq\/\d/);
});

describe('bodies', () => {
  test.each([
    ['gzip', gzipSync],
    ['deflate', deflateSync],
    ['deflate', deflateRawSync],
    ['br', brotliCompressSync],
    ['gzip, br', (text) => brotliCompressSync(gzipSync(text))],
    ['UTF-8', (text) => text],
  ])('undoes the coding %s', async (coding, compress) => {
    const { url } = await origin((_, response) =>
      response.setHeader('content-encoding', coding).end(compress('ok')),
    );
    expect((await fetcherWith()(url)).body.toString()).toBe('ok');
  });

  const gzipped = (body) => (_, response) =>
    response.setHeader('content-encoding', 'gzip').end(body);
  const endless = (_, response) => {
    const pour = () => response.write(Buffer.alloc(65_536), (error) => error || pour());
    pour();
  };

  test.each([
    [
      'too large once decompressed',
      gzipped(gzipSync(Buffer.alloc(11 * 2 ** 20))),
      'limit of 10 MB',
    ],
    ['endless', endless, 'limit of 10 MB'],
    ['wrongly compressed', gzipped(gzipSync('some text').subarray(0, 15)), 'not valid gzip'],
    [
      'cut short',
      (request, response) => response.write('half', () => request.socket.end()),
      'broke off',
    ],
  ])('one that is %s fails, and the host counts as reached', async (_, handle, words) => {
    expect(await fetcherWith()((await origin(handle)).url)).toEqual(failure(words, false));
  });

  test('the signal ends a trickle, and frees its socket', async () => {
    const stop = new AbortController();
    // More than the sockets can buffer, so the client has begun to read by the time it is written.
    const { url, sockets } = await origin((_, response) =>
      response.write(Buffer.alloc(9 * 2 ** 20), () => stop.abort()),
    );

    expect(await fetcherWith()(url, {}, stop.signal)).toEqual(failure('did not end', false));
    await expect.poll(() => sockets[0].destroyed).toBe(true);
  });
});

describe('redirects', () => {
  test('credentials follow within an origin, and never to another', async () => {
    const far = await origin(ok);
    const near = await origin((request, response) =>
      redirect(302, request.url === '/' ? '/b' : far.url)(request, response),
    );
    const headers = { authorization: 'secret', 'x-api-key': 'secret', 'accept-language': 'de' };

    expect(await fetcherWith()(near.url, { headers })).toMatchObject({
      status: 200,
      url: `${far.url}/`,
    });
    expect(near.requests[1].headers).toMatchObject(headers);
    expect(JSON.stringify(far.requests)).not.toContain('secret');
    expect(far.requests[0].headers['accept-language']).toBe('de');
  });

  test.each([
    [302, 'GET', ''],
    [303, 'GET', ''],
    [307, 'POST', 'data'],
  ])('%i makes a POST a %s', async (status, method, body) => {
    const far = await origin(ok);
    await fetcherWith()((await origin(redirect(status, far.url))).url, {
      method: 'POST',
      body: 'data',
    });
    expect(far.requests).toMatchObject([{ method, body }]);
  });

  test('a loop and another scheme fail', async () => {
    const fetch = fetcherWith();
    expect(await fetch((await origin(redirect(301, '/'))).url)).toEqual(failure('loop', false));
    expect(await fetch((await origin(redirect(301, 'file:///a'))).url)).toEqual(
      failure('not an http', false),
    );
  });

  test('each hop meets the guard, and a backslash fools nobody', async () => {
    const hidden = await origin(ok, { host: '127.0.0.2' });
    const open = await origin(redirect(302, hidden.url));
    const fetch = fetcherWith();
    const refused = failure('--allow-net 127.0.0.2/32', false);

    expect(await fetch(open.url)).toEqual(refused);
    expect(await fetch(`${hidden.url}\\@127.0.0.1:${open.port}/`)).toEqual(refused);
    expect(hidden.sockets).toEqual([]);
  });
});

describe('no answer', () => {
  test('a closed port and a silent server are unreachable', async () => {
    const stop = new AbortController();
    const silent = await origin(() => stop.abort());
    const fetch = fetcherWith();

    expect(await fetch(`http://127.0.0.1:${await closedPort()}`)).toEqual(
      failure('refused the connection', true),
    );
    expect(await fetch(silent.url, {}, stop.signal)).toEqual(failure('did not answer', true));
  });

  test('a server that speaks something else was reached', async () => {
    const { port } = await listen(createServer((socket) => socket.write('SSH-2.0-test\r\n')));
    expect(await fetcherWith()(`http://127.0.0.1:${port}`)).toEqual(failure('tcp://', false));
    expect(await fetcherWith()(`https://127.0.0.1:${port}`)).toEqual(failure('TLS', false));
  });

  test('a GET is tried again after a hang-up, and a POST is not', async () => {
    const { url, requests } = await origin((request, response) =>
      requests.length === 2 ? response.end() : request.socket.destroy(),
    );
    const fetch = fetcherWith();

    expect((await fetch(url)).status).toBe(200);
    expect(await fetch(url, { method: 'POST' })).toEqual(failure('without an answer', true));
    expect(requests).toHaveLength(3);
  });
});

describe('certificates', () => {
  const daysLeft = ({ certificateExpiresAt }) =>
    Math.round((certificateExpiresAt - Date.now()) / 86_400_000);

  test('the expiry is known on a reused connection, and follows a renewal', async () => {
    const [old, renewed] = [certificate(10), certificate(90)];
    const { url, server, sockets } = await origin(ok, { tls: old });
    const fetch = fetcherWith({ ca: old.cert + renewed.cert });

    for (let round = 0; round < 5; round++) expect(daysLeft(await fetch(url))).toBe(10);
    expect(sockets.length).toBeLessThan(5);

    server.setSecureContext(renewed);
    server.closeAllConnections();
    await expect.poll(async () => daysLeft(await fetch(url))).toBe(90);
  });

  test('one that is expired, unknown or for another name fails with its cause', async () => {
    const [expired, good] = [certificate(-1), certificate(9)];
    const lookup = async () => [{ address: '127.0.0.1', family: 4 }];
    const fetch = fetcherWith({ ca: expired.cert + good.cert, lookup });
    const site = await origin(ok, { tls: good });

    expect(await fetch((await origin(ok, { tls: expired })).url)).toEqual(
      failure('has expired', false),
    );
    expect(await fetch(`https://shop.test:${site.port}`)).toEqual(failure('another name', false));
    expect(await fetcherWith()(site.url)).toEqual(failure('--ca', false));
  });
});

describe('turns', () => {
  async function holdRequests(server, start, count, atOnce) {
    const held = [];
    server.removeAllListeners('request').on('request', (_, response) => held.push(response));
    const fetches = Array.from({ length: count }, start);
    await eventually(() => expect(held).toHaveLength(atOnce));
    return { held, fetches };
  }

  test('a host that is not private gets six requests at a time, and is not blamed for the queue', async () => {
    const { url, server } = await proxy();
    const fetch = fetcherWith({ proxy: url, lookup: async () => [] });
    const stop = new AbortController();
    const { fetches } = await holdRequests(
      server,
      () => fetch('http://shop.test/', {}, stop.signal),
      7,
      6,
    );
    stop.abort();

    expect((await Promise.all(fetches)).filter(({ unreachable }) => unreachable)).toHaveLength(6);
    expect(await fetches[6]).toEqual(failure('waiting for shop.test', false));
  });

  test('a private host gets them all at once', async () => {
    const { url, server } = await origin(ok);
    const fetch = fetcherWith();
    const { held, fetches } = await holdRequests(server, () => fetch(url), 40, 40);
    for (const response of held) response.end();

    expect((await Promise.all(fetches)).map(({ status }) => status)).toEqual(Array(40).fill(200));
  });

  test('after a burst, requests are spaced out for that host alone', async () => {
    const clock = manualClock();
    const hosts = new Limiters({ atOnce: 2, perSecond: 4 }, clock);
    const enter = async (host) => {
      (await hosts.for(host).acquire())();
      return clock.now();
    };

    const times = Promise.all([...'aaaaaaab'].map(enter));
    await clock.advance(1000);
    expect(await times).toEqual([0, 0, 0, 0, 250, 500, 750, 0]);
  });
});
