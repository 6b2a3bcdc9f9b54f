// Routes under /v1/cqs.
import { setImmediate } from 'node:timers/promises';
import { z } from 'zod';
import { type Definition, parseDefinition } from '../../src/cq/definition.ts';
import { PeercqError } from '../../src/runtime/errors.ts';
import {
  BULK_BODY_MAX_BYTES,
  CHECK_SLICE_CQS,
  PAGE_MAX_CQS,
  POST_MAX_CQS,
  REF_MAX_CHARS,
} from './limits.ts';
import type { App, Service } from './service.ts';

const ref = z.string().min(1).max(REF_MAX_CHARS);
const params = z.object({ ref });
const refsBody = z.strictObject({ refs: z.array(ref).min(1).max(POST_MAX_CQS) });

const postBody = z.preprocess(
  (body) => (Array.isArray(body) ? body : [body]),
  z.array(z.unknown()).max(POST_MAX_CQS, `a post takes at most ${POST_MAX_CQS} CQs, so split it`),
);

const listQuery = z.strictObject({
  all: z.stringbool().optional(),
  after: z.string().optional(),
  limit: z.coerce.number().int().min(1).max(PAGE_MAX_CQS).optional(),
});

export function addCqRoutes(app: App, { peer }: Service): void {
  const bodyLimit = BULK_BODY_MAX_BYTES;

  app.get('/v1/cqs', { schema: { querystring: listQuery } }, ({ query }) => peer.list(query));

  app.post('/v1/cqs', { bodyLimit, schema: { body: postBody } }, async ({ body }) => ({
    cqs: await peer.post(await definitionsOf(body)),
  }));

  for (const action of ['terminate', 'pause', 'resume'] as const) {
    app.post(`/v1/cqs/${action}`, { bodyLimit, schema: { body: refsBody } }, async ({ body }) => ({
      cqs: await peer[action](body.refs),
    }));
  }

  app.get('/v1/cqs/:ref', { schema: { params } }, ({ params }) => peer.show(params.ref));

  app.get('/v1/cqs/:ref/history', { schema: { params } }, async ({ params }) => ({
    history: await peer.history(params.ref),
  }));
}

async function definitionsOf(inputs: readonly unknown[]): Promise<Definition[]> {
  const definitions: Definition[] = [];

  for (const input of inputs) {
    try {
      definitions.push(parseDefinition(input));
    } catch (error) {
      if (!(error instanceof PeercqError) || inputs.length === 1) throw error;
      const place = `CQ ${definitions.length + 1} of ${inputs.length}`;
      throw new PeercqError(error.code, `${place}: ${error.message}`);
    }
    if (definitions.length % CHECK_SLICE_CQS === 0) await setImmediate();
  }
  return definitions;
}
