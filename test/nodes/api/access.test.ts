// The gate in front of the real routes, on a real socket.
import { once } from 'node:events';
import { get, request } from 'node:http';
import { expect, onTestFinished, test, vi } from 'vitest';
import { createApp } from '../../../nodes/api/app.ts';
import { ApiServer } from '../../../nodes/api/server.ts';
import { systemClock } from '../../../src/runtime/clock.ts';
import { silentLog } from '../../../src/runtime/log.ts';
import { call } from '../../support/api.ts';
import { eventually } from '../../support/daemon.ts';

async function serve(peer = {}) {
  const service = { peer, hosts: [], token: () => 'token' };
  const api = await ApiServer.listen({ host: '127.0.0.1', port: 0 });
  await api.serve(service, silentLog);
  onTestFinished(() => api.close());
  return { service, url: api.url };
}

/** From the router itself, so that a route added later is tried too. */
async function allRoutes() {
  const app = createApp({ peer: {}, hosts: [], token: () => 'token' }, silentLog);
  await app.ready();

  const parents = [];
  return app
    .printRoutes({ commonPrefix: false })
    .split('\n')
    .flatMap((line) => {
      const [, indent, part, methods] = /^(.*)── (\S+) \((.*)\)$/.exec(line) ?? [];
      if (!part) return [];
      parents.splice(Math.floor(indent.length / 4), Infinity, part);
      return methods.split(', ').map((method) => `${method} ${parents.join('')}`);
    });
}

test("only /healthz and the sign-in page's own routes answer without the token", async () => {
  const { url } = await serve();
  const routes = await allRoutes();
  expect(routes).toEqual(
    expect.arrayContaining(['GET /metrics', 'GET /openapi.json', 'GET /v1/cqs/:cq/history']),
  );

  const open = [];
  for (const route of [...routes, 'GET /v1/cqs/%zz', 'GET /healthz/../v1/cqs', 'OPTIONS /v1/cqs']) {
    const { status, headers } = await call(url, ...route.split(' '));
    if (status !== 401) open.push(route);
    expect(headers).toMatchObject({ 'x-frame-options': 'DENY' });
    expect(Object.keys(headers).join()).not.toContain('access-control');
  }
  expect(open.filter((route) => !/^GET \/[\w-]+\.(js|css|svg)$/.test(route)).sort()).toEqual([
    'GET /',
    'GET /healthz',
    'POST /dashboard/sign-in',
  ]);
});

test('wrong tickets and wrong tokens use up the same tries, and the owner still gets in', async () => {
  const standstill = vi.spyOn(systemClock, 'monotonic').mockReturnValue(0);
  onTestFinished(() => standstill.mockRestore());
  const { url } = await serve({ peers: () => [] });
  const signIn = () => call(url, 'POST', '/dashboard/sign-in', { body: { ticket: 'wrong' } });
  expect((await signIn()).body.error.message).toMatch(/sign-in link/);

  for (let tries = 0; tries < 99; tries++) await signIn();

  for (const answer of [await signIn(), await call(url, 'GET', '/v1/peers', { token: 'wrong' })]) {
    expect(answer).toMatchObject({ status: 429, headers: { 'retry-after': '1' } });
  }
  expect((await call(url, 'GET', '/v1/peers', { token: 'token' })).status).toBe(200);
});

test('an upload that began under a token that has since been replaced is refused', async () => {
  const post = vi.fn(async () => []);
  const { service, url } = await serve({ post });
  const headers = { authorization: 'Bearer token', 'content-type': 'application/json' };
  const asked = vi.spyOn(service, 'token');

  const upload = request(`${url}/v1/cqs`, { method: 'POST', agent: false, headers });
  upload.write('[');
  await eventually(() => expect(asked).toHaveBeenCalled());
  asked.mockReturnValue('another');
  upload.end(']');

  const [response] = await once(upload, 'response');
  expect(response.resume().statusCode).toBe(401);
  expect(post).not.toHaveBeenCalled();
});

test('subscribers leave room for other requests', async () => {
  const subscribe = async ({ signal }) => ({
    cursor: 'now',
    async *[Symbol.asyncIterator]() {
      yield* await once(signal, 'abort').then(() => []);
    },
  });
  const { url } = await serve({ subscribe, peers: () => [] });

  const options = { agent: false, headers: { authorization: 'Bearer token' } };
  for (let count = 0; count < 512; count++) {
    const [response] = await once(get(`${url}/v1/notifications`, options), 'response');
    expect(response.on('error', () => {}).resume().statusCode).toBe(200);
  }

  const refused = await call(url, 'GET', '/v1/notifications', { token: 'token' });
  expect([refused.status, refused.body.error.message]).toEqual([503, expect.stringMatching(/512/)]);
  expect((await call(url, 'GET', '/v1/peers', { token: 'token' })).status).toBe(200);
});
