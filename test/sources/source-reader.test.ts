import { createServer } from 'node:net';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { systemClock } from '../../src/runtime/clock.ts';
import { inlineExtractor } from '../../src/sources/extraction/extractor.ts';
import { Outbound } from '../../src/sources/network/outbound.ts';
import { WebFetcher } from '../../src/sources/network/web-fetcher.ts';
import { SourceReader } from '../../src/sources/source-reader.ts';
import { eventually } from '../support/daemon.ts';
import { closedPort } from '../support/ports.ts';
import { certificate, listen, manualClock, origin } from './origins.ts';

function readerOf(url, { clock = systemClock, method = 'GET', ...options } = {}) {
  const outbound = new Outbound({ allow: ['127.0.0.1/32'], clock: systemClock, ...options });
  onTestFinished(() => outbound.close());

  const extract = vi.fn(inlineExtractor.extract);
  const parts = { fetcher: new WebFetcher(outbound, systemClock), extractor: { extract }, clock };
  const reader = new SourceReader({ url, method, headers: {} }, parts);
  const stop = new AbortController();

  const read = (...items) =>
    reader.read(
      items.map((item) => ({ item })),
      { timeoutMs: 30_000, signal: stop.signal },
    );
  const values = async (...items) =>
    (await read(...items)).readings.map(({ kind, value }) => value ?? kind);
  return { read, values, extract, stop };
}

/** A page that answers conditional requests, and whose fields a test may change. */
async function site(fields) {
  const page = { status: 200, headers: {}, body: '{"a":1,"b":2}', statuses: [], ...fields };
  const { url } = await origin(({ headers }, response) => {
    const { etag, 'last-modified': modified } = page.headers;
    const isFresh = etag
      ? headers['if-none-match'] === etag
      : modified && headers['if-modified-since'] === modified;

    if (isFresh && page.status === 200) response.writeHead(304).end();
    else response.writeHead(page.status, page.headers).end(page.body);
    page.statuses.push(response.statusCode);
  });
  return Object.assign(page, { url });
}

describe('an unchanged source', () => {
  const YESTERDAY = new Date(Date.now() - 86_400_000).toUTCString();

  test.each([{ etag: '"1"' }, { 'last-modified': YESTERDAY }])(
    'is asked conditionally with %j',
    async (headers) => {
      const page = await site({ headers });
      const { values, extract } = readerOf(page.url);
      const expected = [1, 200, expect.any(Number)];

      expect(await values('json:$.a', 'status', 'latency')).toEqual(expected);
      expect(await values('json:$.a', 'status', 'latency')).toEqual(expected);
      expect(page.statuses).toEqual([200, 304]);
      expect(extract).toHaveBeenCalledOnce();
    },
  );

  test('is fetched whole for a new item, and for a header, which a 304 may leave out', async () => {
    const page = await site({ headers: { etag: '"1"', 'x-build': 'one' } });
    const { values } = readerOf(page.url);

    await values('json:$.a', 'header:x-build');
    expect(await values('json:$.b')).toEqual([2]);
    expect(await values('json:$.b', 'json:$.a')).toEqual([2, 1]);

    page.headers['x-build'] = 'two';
    expect(await values('header:x-build')).toEqual(['two']);
    expect(page.statuses).toEqual([200, 200, 304, 200]);
  });

  test('is not extracted again, and gives the same readings', async () => {
    const page = await site({});
    const { read, values, extract } = readerOf(page.url);
    const [first, second] = [await read('json:$.a'), await read('json:$.a')];

    expect(second.readings[0]).toBe(first.readings[0]);
    expect(extract).toHaveBeenCalledOnce();

    page.body = '{"a":3}';
    expect(await values('json:$.a')).toEqual([3]);
  });
});

test('an item that sat out a change is not given its old reading', async () => {
  const page = await site({ headers: { etag: '"1"' } });
  const { values } = readerOf(page.url);
  await values('json:$.a', 'json:$.b');

  Object.assign(page, { headers: { etag: '"2"' }, body: '{"a":3,"b":4}' });
  await values('json:$.a');
  expect(await values('json:$.b')).toEqual([4]);
});

test('a second change within the second of Last-Modified is not missed', async () => {
  const date = new Date().toUTCString();
  const page = await site({ headers: { date, 'last-modified': date }, body: 'one' });
  const { values } = readerOf(page.url);
  await values('text');

  page.body = 'two';
  expect(await values('text')).toEqual(['two']);
});

test('a 304 from another document than before is not believed', async () => {
  const [one, two] = [
    await site({ headers: { etag: '"1"' }, body: 'one' }),
    await site({ headers: { etag: '"1"' }, body: 'two' }),
  ];
  const latest = await site({ status: 302, headers: { location: one.url } });
  const { values } = readerOf(latest.url);
  await values('text');

  latest.headers.location = two.url;
  expect(await values('text')).toEqual(['two']);
});

test('an error, an empty page and a value are three outcomes, and every status is a value', async () => {
  const page = await site({ body: '42' });
  const { read, values } = readerOf(page.url);
  expect(await values('text', 'status')).toEqual(['42', 200]);

  page.status = 500;
  expect(await values('text', 'status', 'latency', 'header:date')).toEqual([
    'failed',
    500,
    'failed',
    'failed',
  ]);
  expect(await read('text')).toEqual({
    readings: [{ kind: 'failed', reason: 'The source answered HTTP 500 (Internal Server Error).' }],
    unreachable: false,
  });

  Object.assign(page, { status: 200, body: '' });
  expect(await values('text', 'status')).toEqual(['empty', 200]);
});

test('the timeout runs on the clock, and a cancelled read blames nobody', async () => {
  const { url, requests } = await origin(() => {});
  const clock = manualClock();
  const { read, stop } = readerOf(url, { clock });

  const timedOut = read('text');
  await eventually(() => expect(requests).toHaveLength(1));
  await clock.advance(30_000);
  expect(await timedOut).toEqual({
    readings: [{ kind: 'failed', reason: expect.stringContaining('Timed out after 30s') }],
    unreachable: true,
  });

  const cancelled = read('text');
  stop.abort();
  expect(await cancelled).toMatchObject({ readings: [{ kind: 'failed' }], unreachable: false });
});

describe('a busy source', () => {
  const date = 'Wed, 01 Jan 2025 12:00:00 GMT';

  test.each([
    [{ 'retry-after': '120' }, 120_000],
    [{ 'retry-after': 'Wed, 01 Jan 2025 12:00:30 GMT', date }, 30_000],
    [{ 'retry-after': '99999999' }, 3_600_000],
    [{ 'retry-after': 'soon' }, undefined],
  ])('is left alone as %j asks', async (headers, waitMs) => {
    const { read } = readerOf((await site({ status: 429, headers })).url);
    expect((await read('status')).waitMs).toBe(waitMs);
  });

  test('is backed away from until it recovers, unless its status is watched', async () => {
    const page = await site({ status: 503 });
    const [text, status] = [readerOf(page.url), readerOf(page.url)];
    const waits = [];

    for (const answer of [503, 503, 429, 200, 503]) {
      page.status = answer;
      waits.push((await text.read('text')).waitMs);
      expect((await status.read('status')).waitMs).toBeUndefined();
    }
    expect(waits).toEqual([undefined, 1000, 2000, undefined, undefined]);
  });
});

test('cert-days counts whole days, whatever the status, and needs https', async () => {
  const tls = certificate(20.5);
  const { url } = await origin((_, response) => response.writeHead(403).end(), { tls });

  expect(await readerOf(url, { ca: tls.cert }).values('cert-days')).toEqual([20]);
  expect(await readerOf((await site({})).url).values('cert-days')).toEqual(['failed']);
});

test('a port is up or down, but one that the guard refuses is neither', async () => {
  const open = `tcp://127.0.0.1:${(await listen(createServer())).port}`;
  const closed = `tcp://127.0.0.1:${await closedPort()}`;

  expect(await readerOf(open).values('status', 'latency', 'text')).toEqual([
    'up',
    expect.any(Number),
    'failed',
  ]);
  expect(await readerOf(closed).read('status', 'latency')).toMatchObject({
    readings: [{ value: 'down' }, { kind: 'failed' }],
    unreachable: true,
  });
  expect(await readerOf(open, { allow: [] }).values('status')).toEqual(['failed']);
});
