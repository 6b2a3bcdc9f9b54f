// /openapi.json is valid, and says what a real peer takes and answers.
import { Validator } from '@seriousme/openapi-schema-validator';
import { Ajv2020 } from 'ajv/dist/2020.js';
import { expect, test } from 'vitest';
import { callerOf } from '../support/api.ts';
import { eventually, startDaemon, startOrigin, startReceiver } from '../support/daemon.ts';

/** Answers may gain fields, so the document leaves them open. Here an unlisted field must fail. */
const closed = (document) =>
  JSON.parse(JSON.stringify(document), (_key, value) =>
    value?.type === 'object' && value.properties
      ? { additionalProperties: false, ...value }
      : value,
  );

function checkerOf(document) {
  const ajv = new Ajv2020({ strict: false, validateFormats: false });
  const { paths, components } = closed(document);

  return (find, data) => {
    const validate = ajv.compile({ ...find(paths).schema, components });
    validate(data);
    return validate.errors ?? [];
  };
}

test('the description is valid OpenAPI, with a summary and an answer for each route', async () => {
  const call = await callerOf(await startDaemon());
  const { body: document } = await call('GET', '/openapi.json');

  const validator = new Validator();
  expect(await validator.validate(structuredClone(document))).toEqual({ valid: true });
  expect(() => validator.resolveRefs()).not.toThrow();

  const operations = Object.values(document.paths).flatMap(Object.values);
  for (const { operationId, summary, responses } of operations) {
    expect([summary, responses[200]], operationId).toEqual([
      expect.any(String),
      expect.any(Object),
    ]);
  }
  const ids = operations.map(({ operationId }) => operationId);
  expect(new Set(ids).size).toBe(ids.length);
  expect(operations.filter(({ security }) => security)).toEqual([document.paths['/healthz'].get]);
  expect(document.paths['/v1/cqs'].get.parameters).toContainEqual(
    expect.objectContaining({
      name: 'all',
      required: false,
      schema: expect.objectContaining({ type: 'boolean' }),
    }),
  );
});

test('real requests and answers fit it, on every route', async () => {
  const [origin, hook] = [await startOrigin({ '/': '42' }), await startReceiver()];
  const peer = await startDaemon();
  const call = await callerOf(peer);
  const { body: document } = await call('GET', '/openapi.json');
  const faultsOf = checkerOf(document);
  const tried = new Set();

  const check = async (
    route,
    { body, query = '', ref = 'answer', status = 200, token = call.token } = {},
  ) => {
    const [method, path] = route.split(' ');
    const operation = (paths) => paths[path][method.toLowerCase()];
    const answer = await call(method, path.replace(/\{\w+\}/, ref) + query, { body, token });
    const [type] = answer.headers['content-type'].split(';');
    const response = (paths) => operation(paths).responses[status === 200 ? 200 : 'default'];

    expect(answer.status, route).toBe(status);
    expect(
      faultsOf((paths) => response(paths).content[type], answer.body),
      route,
    ).toEqual([]);
    if (body) {
      const taken = (paths) => operation(paths).requestBody.content['application/json'];
      expect(faultsOf(taken, body), route).toEqual([]);
    }
    tried.add(route);
    return answer.body;
  };

  const subscriber = await peer.subscribe();
  const answer = { name: 'answer', source: origin.url(), when: '> 40', notify: hook.url };
  const broken = { name: 'broken', source: origin.url('/gone'), every: '100ms' };
  await check('POST /v1/cqs', { body: [answer, broken] });
  await eventually(() => expect(subscriber.notifications).toHaveLength(2));

  const events = (paths) =>
    paths['/v1/notifications'].get.responses[200].content['text/event-stream'];
  for (const one of subscriber.notifications) expect(faultsOf(events, one)).toEqual([]);
  expect(faultsOf(events, { ...subscriber.notifications[0], unlisted: 1 })).not.toEqual([]);
  await check('GET /v1/notifications', { query: '?cq=nothing', status: 404 });

  for (const ref of ['answer', 'broken']) {
    await check('GET /v1/cqs/{cq}', { ref });
    await check('GET /v1/cqs/{cq}/history', { ref });
  }
  for (const path of ['/healthz', '/metrics', '/openapi.json', '/v1/status', '/v1/peers']) {
    await check(`GET ${path}`);
  }
  await check('GET /v1/status', { token: 'wrong', status: 401 });
  await check('GET /v1/cqs', { query: '?limit=1' });
  await check('POST /v1/cqs', {
    body: { name: 'echo', streams: { s: 'stream:s' }, sql: 'SELECT * FROM s' },
  });
  await check('POST /v1/streams/{name}', { ref: 's', body: [{ n: 1 }] });
  for (const ref of ['answer', 'echo']) await check('GET /v1/cqs/{cq}/explain', { ref });
  await check('POST /v1/invites', { body: { guest: true } });
  for (const action of ['pause', 'resume', 'terminate']) {
    await check(`POST /v1/cqs/${action}`, { body: { cqs: ['answer', 'broken', 'echo'] } });
  }
  await check('GET /v1/cqs', { query: '?all=true' });
  await check('POST /v1/leave', await check('POST /v1/token'));

  const described = Object.entries(document.paths).flatMap(([path, methods]) =>
    Object.keys(methods).map((method) => `${method.toUpperCase()} ${path}`),
  );
  expect([...tried].sort()).toEqual(described.sort());
});
