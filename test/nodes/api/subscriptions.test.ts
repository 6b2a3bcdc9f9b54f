// Both ends of /v1/notifications on a real socket, over a scripted inbox.
import { once } from 'node:events';
import { get } from 'node:http';
import { setImmediate } from 'node:timers/promises';
import { expect, onTestFinished, test, vi } from 'vitest';
import { ApiServer } from '../../../nodes/api/server.ts';
import { Client } from '../../../nodes/client/client.ts';
import { silentLog } from '../../../src/runtime/log.ts';
import { eventually } from '../../support/daemon.ts';

/** `script` gives the notifications for a request. The stream then stays open. */
async function serve(script) {
  const subscribe = async (request) => ({
    cursor: request.from ?? 'now',
    warning: request.from === 'ancient' ? 'Some are gone.' : undefined,
    async *[Symbol.asyncIterator]() {
      yield* script(request);
      if (!request.signal.aborted) await once(request.signal, 'abort');
    },
  });

  const api = await ApiServer.listen({ host: '127.0.0.1', port: 0 });
  await api.serve({ peer: { subscribe }, token: () => 'token', hosts: [] }, silentLog);
  onTestFinished(() => api.close());
  return api;
}

async function follow(locate) {
  const stop = new AbortController();
  onTestFinished(() => stop.abort());

  const client = new Client(() => ({ url: locate(), token: 'token' }));
  return (await client.subscribe({ signal: stop.signal }))[Symbol.asyncIterator]();
}

async function rawStream(api, query = '', headers = {}) {
  const options = { agent: false, headers: { authorization: 'Bearer token', ...headers } };
  const [response] = await once(get(`${api.url}/v1/notifications${query}`, options), 'response');
  return response.setEncoding('utf8').on('error', () => {});
}

const note = (id) => ({ id, cursor: `after-${id}` });

test('the client goes on from its cursor, and drops what it is sent again', async () => {
  const first = await serve(() => [note('a'), note('b')]);
  const script = vi.fn(() => [note('a'), note('c')]);
  const second = await serve(script);

  let { url } = first;
  const notifications = await follow(() => url);
  const next = async () => (await notifications.next()).value.id;
  expect([await next(), await next()]).toEqual(['a', 'b']);

  url = second.url;
  await first.close();
  expect(await next()).toBe('c');
  expect(script.mock.calls.map(([{ from }]) => from)).toEqual(['after-b']);
});

test('a break before the first notification loses nothing', async () => {
  const first = await serve(() => []);
  const second = await serve(({ from }) => [note(`from ${from}`)]);

  let { url } = first;
  const notifications = await follow(() => url);
  url = second.url;
  await first.close();
  expect((await notifications.next()).value.id).toBe('from now');
});

test('a warning about the cursor reaches the client', async () => {
  const { url } = await serve(() => []);
  const stop = new AbortController();
  const client = new Client(() => ({ url, token: 'token' }));

  const { warning } = await client.subscribe({ from: 'ancient', signal: stop.signal });
  stop.abort();
  expect(warning).toBe('Some are gone.');
});

test('Last-Event-ID overrides the query, and every event has its cursor as id', async () => {
  const script = vi.fn(() => [note('a')]);
  const stream = await rawStream(await serve(script), '?from=start&cq=x', { 'last-event-id': 'k' });

  let text = '';
  stream.on('data', (chunk) => {
    text += chunk;
  });
  await eventually(() =>
    expect(text).toBe(
      'event: subscribed\nid: k\ndata: {"cursor":"k"}\n\n' +
        'id: after-a\ndata: {"id":"a","cursor":"after-a"}\n\n',
    ),
  );
  expect(script.mock.calls[0][0].refs).toEqual(['x']);
});

test('a silent stream is kept alive', async () => {
  vi.useFakeTimers({ toFake: ['setInterval', 'clearInterval'] });
  onTestFinished(() => void vi.useRealTimers());

  const stream = await rawStream(await serve(() => []));
  await once(stream, 'data');
  vi.advanceTimersByTime(10_000);
  expect(await once(stream, 'data')).toEqual([': keep-alive\n\n']);
});

test('a reader that stalls holds the inbox back, and one that hangs up releases it', async () => {
  const TOTAL = 1000;
  let taken = 0;
  let signal = null;
  const api = await serve(function* (request) {
    signal = request.signal;
    while (taken < TOTAL) yield { ...note(String(taken++)), value: 'x'.repeat(2 ** 18) };
  });

  const stream = await rawStream(api);
  for (let turn = 0; turn < 2 * TOTAL; turn++) await setImmediate();
  const stalledAt = taken;
  expect(stalledAt).toBeLessThan(TOTAL / 4);

  stream.resume();
  await eventually(() => expect(taken).toBeGreaterThan(stalledAt));
  stream.destroy();
  await eventually(() => expect(signal.aborted).toBe(true));
});
