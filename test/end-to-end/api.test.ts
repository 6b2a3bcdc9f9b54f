// The HTTP API as a program sees it.
import { once } from 'node:events';
import { request } from 'node:http';
import { json } from 'node:stream/consumers';
import { expect, test } from 'vitest';
import { launch, peercq } from '../support/command.ts';
import { eventually, printed, startDaemon, startOrigin } from '../support/daemon.ts';

async function apiOf(peer) {
  const [{ token }] = await peer.json(['token']);
  const call = async (method, path, { body, headers } = {}) => {
    const response = await fetch(peer.api + path, {
      method,
      body: typeof body === 'object' ? JSON.stringify(body) : body,
      headers: {
        authorization: `Bearer ${token}`,
        ...(body && { 'content-type': 'application/json' }),
        ...headers,
      },
    });
    return { status: response.status, ...(await response.json()) };
  };
  return { token, call };
}

test('a wrong token is refused, and a rotated token shuts its holders out', async () => {
  const origin = await startOrigin({ '/': 'one' });
  const peer = await startDaemon();
  const { token, call } = await apiOf(peer);
  const cq = { source: origin.url(), every: '100ms' };

  expect((await fetch(`${peer.api}/healthz`)).status).toBe(200);
  for (const authorization of ['', 'Bearer wrong', `Bearer ${token}0`, token]) {
    for (const [method, path, body] of [
      ['GET', '/v1/notifications'],
      ['GET', '/v1/no-such-route'],
      ['POST', '/v1/cqs', cq],
      ['POST', '/v1/leave'],
    ]) {
      expect(await call(method, path, { body, headers: { authorization } })).toMatchObject({
        status: 401,
        error: { code: 'unauthorized' },
      });
    }
  }
  expect(await call('GET', '/v1/cqs')).toEqual({ status: 200, cqs: [] });

  const env = { PEERCQ_TOKEN: token };
  const remote = launch(['subscribe', '--api', peer.api], { env });
  await printed(remote, () => remote.stderr.includes('subscribed'));
  const local = await peer.subscribe();

  const [rotated] = await peer.json(['token', '--rotate']);
  expect(await remote.exited).toBe(1);
  expect(remote.stderr).toMatch(/token is missing or wrong/);

  await peer.restart();
  const statusWith = async (PEERCQ_TOKEN) =>
    (await peercq(['status', '--api', peer.api], { env: { PEERCQ_TOKEN } })).code;
  expect(await Promise.all([token, '', rotated.token].map(statusWith))).toEqual([1, 1, 0]);

  // A subscriber that can read the data directory picks up the new token by itself.
  await peer.post({ ...cq, when: 'contains "one"' });
  await eventually(() => expect(local.notifications).toMatchObject([{ kind: 'fired' }]));
});

test('a bad request gets a fitting status and a sentence, and changes nothing', async () => {
  const source = (await startOrigin()).url();
  const peer = await startDaemon();
  const { token, call } = await apiOf(peer);
  const plainText = { body: 'x', headers: { 'content-type': 'text/plain' } };

  for (const [method, path, options, status, message] of [
    ['POST', '/v1/cqs', { body: '{"source":' }, 400, /JSON/],
    ['POST', '/v1/cqs', {}, 400, /./],
    ['POST', '/v1/cqs', plainText, 415, /must be JSON/],
    ['POST', '/v1/cqs', { body: [{ source }, { source, when: 'soon' }] }, 400, /CQ 2 of 2: when/],
    ['POST', '/v1/cqs', { body: Array(100_001).fill(0) }, 400, /at most 100000 CQs/],
    ['POST', '/v1/cqs/pause', { body: { cqs: [] } }, 400, /body\.cqs/],
    ['GET', '/v1/cqs?limit=1001', {}, 400, /limit/],
    ['GET', '/v1/cqs/nothing', {}, 404, /nothing/],
    ['GET', '/v1/cqs/%zz', {}, 400, /cannot be read/],
    ['GET', '/v1/notifications?from=junk', {}, 400, /cursor/],
    ['GET', '/v1/notifications?from=recent', {}, 400, /cursor/],
    ['PUT', '/v1/cqs', {}, 404, /no PUT route/],
  ]) {
    expect(await call(method, path, options), `${method} ${path}`).toEqual({
      status,
      error: { code: expect.any(String), message: expect.stringMatching(message) },
    });
  }

  const headers = {
    authorization: `Bearer ${token}`,
    'content-type': 'application/json',
    'content-length': 129 * 2 ** 20,
  };
  const oversized = request(`${peer.api}/v1/cqs`, { method: 'POST', headers });
  oversized.on('error', () => {}).write('[');
  const [response] = await once(oversized, 'response');
  expect([response.statusCode, (await json(response)).error.code]).toEqual([413, 'invalid']);
  oversized.destroy();

  expect(await call('GET', '/v1/cqs?all=true')).toEqual({ status: 200, cqs: [] });
});

test('a post of many CQs comes back whole, page by page', async () => {
  const source = (await startOrigin({ '/': 'page' })).url();
  const peer = await startDaemon();
  const { call } = await apiOf(peer);
  const names = Array.from({ length: 2500 }, (_, index) => `cq-${String(index).padStart(4, '0')}`);

  const { cqs } = await call('POST', '/v1/cqs', { body: names.map((name) => ({ name, source })) });
  expect(cqs.map(({ name }) => name)).toEqual(names);
  expect((await peer.json(['list'])).map(({ name }) => name)).toEqual(names);
});
