// Routes under /v1/cqs.
import { z } from 'zod';
import { cqFileSchema } from '../../files/cq-file-schema.ts';
import { definitionsOf } from '../definitions.ts';
import { BULK_BODY_MAX_BYTES, PAGE_MAX_CQS, POST_MAX_CQS, REF_MAX_CHARS } from '../limits.ts';
import type { App, Service } from '../service.ts';
import {
  detailView,
  explanationView,
  historyPointView,
  listOf,
  pageView,
  postedView,
  terminatedView,
} from '../views.ts';
import { refParams, refsBody } from './refs.ts';

const posted = { 200: z.object({ cqs: listOf(postedView) }) };

const SCHEMAS = {
  list: {
    summary: "A page of this account's CQs, in order of name",
    querystring: z.strictObject({
      all: z.stringbool().optional().describe('Include those that have ended.'),
      after: z.string().optional().describe('The `next` of the page before.'),
      limit: z.coerce.number().int().min(1).max(PAGE_MAX_CQS).optional(),
      search: z.string().max(REF_MAX_CHARS).optional().describe('Text that names must hold.'),
      verbatim: z
        .stringbool()
        .optional()
        .describe('Definitions as they were posted, without the values of their placeholders.'),
    }),
    response: { 200: pageView },
  },
  post: {
    summary: 'Install CQs, or update those of the same name',
    description: 'Answers once they are replicated. If one is refused, none is installed.',
    body: z.preprocess(
      (body) => (Array.isArray(body) ? body : [body]),
      z
        .array(z.unknown())
        .max(POST_MAX_CQS, `a post takes at most ${POST_MAX_CQS} CQs, so split it`),
    ),
    accepts: (): object => ({ 'application/json': { schema: cqFileSchema('inline') } }),
    response: posted,
  },
  terminate: {
    summary: 'End CQs for good',
    body: refsBody,
    response: { 200: z.object({ cqs: listOf(terminatedView) }) },
  },
  pause: { summary: 'Stop checking CQs for now', body: refsBody, response: posted },
  resume: { summary: 'Check paused CQs again', body: refsBody, response: posted },
  show: {
    summary: 'One CQ, with its deliveries',
    params: refParams,
    response: { 200: detailView },
  },
  history: {
    summary: "A CQ's recent values, oldest first",
    params: refParams,
    response: { 200: z.object({ history: listOf(historyPointView) }) },
  },
  explain: {
    summary: "A CQ's definition and, for a running stream query, its plan and statistics",
    params: refParams,
    response: { 200: explanationView },
  },
};

export function addCqRoutes(app: App, { peer }: Service): void {
  const bodyLimit = BULK_BODY_MAX_BYTES;

  app.get('/v1/cqs', { schema: SCHEMAS.list }, ({ query }) => peer.list(query));

  app.post('/v1/cqs', { bodyLimit, schema: SCHEMAS.post }, async ({ body }) => ({
    cqs: await peer.post(await definitionsOf(body)),
  }));

  for (const action of ['terminate', 'pause', 'resume'] as const) {
    app.post(`/v1/cqs/${action}`, { bodyLimit, schema: SCHEMAS[action] }, async ({ body }) => ({
      cqs: await peer[action](body.cqs),
    }));
  }

  app.get('/v1/cqs/:cq', { schema: SCHEMAS.show }, ({ params }) => peer.show(params.cq));

  app.get('/v1/cqs/:cq/history', { schema: SCHEMAS.history }, async ({ params }) => ({
    history: await peer.history(params.cq),
  }));

  app.get('/v1/cqs/:cq/explain', { schema: SCHEMAS.explain }, ({ params }) =>
    peer.explain(params.cq),
  );
}
