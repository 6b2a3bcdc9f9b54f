// The dashboard's files, its sign-in, and the routes that it needs beyond those of the commands.
import { z } from 'zod';
import { DefinitionError, parseDefinition } from '../../src/cq/definition.ts';
import { excerptOf } from '../../src/cq/excerpt.ts';
import type { Reading } from '../../src/cq/reading.ts';
import type { Peer } from '../../src/peer/peer.ts';
import { attempt } from '../../src/runtime/errors.ts';
import { ASSET_HEADERS, ASSETS, readAsset } from '../dashboard/assets.ts';
import {
  TICKET_LIFE_MS,
  TREND_CQS_MAX,
  TREND_POINTS_MAX,
  TRIAL_VALUE_MAX_CHARS,
} from '../dashboard/limits.ts';
import { issueTicket, isValidTicket } from '../dashboard/ticket.ts';
import type { Ticket, Trend, Trial } from '../dashboard/views.ts';
import { FailedSignIn } from './failures.ts';
import { REF_MAX_CHARS } from './limits.ts';
import type { App, Service } from './service.ts';
import { listOf, surveyedPeerView, ticketView, trendView, trialView } from './views.ts';

const BAD_TICKET =
  'This sign-in link has expired or is for another peer: run "peercq ui" for a new one.';

const signInBody = z.strictObject({ ticket: z.string() });

const ref = z.string().min(1).max(REF_MAX_CHARS);
const trendsQuery = z.strictObject({
  cq: z.preprocess((refs) => [refs].flat(), z.array(ref).max(TREND_CQS_MAX)),
});

const trialBody = z.strictObject({
  definition: z.record(z.string(), z.unknown()),
  read: z.boolean().default(true),
});

const SCHEMAS = {
  ticket: { summary: 'A ticket for a sign-in link', response: { 200: ticketView } },
  ring: {
    summary: 'The known peers, with their identifiers and their load',
    response: { 200: z.object({ peers: listOf(surveyedPeerView) }) },
  },
  trends: {
    summary: 'The latest numbers of several CQs',
    querystring: trendsQuery,
    response: { 200: z.object({ trends: listOf(trendView) }) },
  },
  trial: {
    summary: 'Check a CQ and read its item once, without posting it',
    body: trialBody,
    response: { 200: trialView },
  },
};

export function dashboardRoutes(app: App, service: Service): void {
  const { peer } = service;
  // What a browser needs before it has the token. /sign-in checks a ticket instead.
  const config = { open: true } as const;

  for (const { path, file, type } of ASSETS) {
    app.get(path, { config }, async (_request, reply) => {
      const content = await readAsset(file);
      return reply.headers(ASSET_HEADERS).type(type).send(content);
    });
  }

  app.post('/sign-in', { config, schema: { body: signInBody } }, async ({ body }) => {
    const token = service.token();
    if (isValidTicket(body.ticket, token, Date.now())) return { token };
    throw new FailedSignIn(BAD_TICKET);
  });

  app.post('/v1/tickets', { schema: SCHEMAS.ticket }, async (): Promise<Ticket> => {
    const expiresAt = Date.now() + TICKET_LIFE_MS;
    return {
      ticket: issueTicket(service.token(), expiresAt),
      expiresAt: new Date(expiresAt).toISOString(),
    };
  });

  app.get('/v1/ring', { schema: SCHEMAS.ring }, async () => ({ peers: await peer.survey() }));

  app.get('/v1/trends', { schema: SCHEMAS.trends }, async ({ query }) => ({
    trends: await Promise.all(query.cq.map((one) => trendOf(peer, one))),
  }));

  app.post('/v1/trials', { schema: SCHEMAS.trial }, ({ body }) => trialOf(peer, body));
}

async function trendOf(peer: Peer, ref: string): Promise<Trend> {
  const history = (await attempt(peer.history(ref))) ?? [];
  const points = history
    .slice(-TREND_POINTS_MAX)
    .map(({ time, number, error }) => ({ time, number, failed: error !== undefined }));
  return { ref, points };
}

/** A mistake is what the caller asked about, so it is an answer and not an error. */
async function trialOf(peer: Peer, body: z.output<typeof trialBody>): Promise<Trial> {
  try {
    const definition = parseDefinition(body.definition);
    const { name } = definition;
    const [namesake, reading] = await Promise.all([
      attempt(peer.show(name)),
      body.read ? peer.tryOut(definition).then(shortened) : undefined,
    ]);
    return { name, replaces: namesake?.name === name && namesake.status !== 'stopped', reading };
  } catch (error) {
    if (!(error instanceof DefinitionError)) throw error;
    const { path, offset, reason } = error;
    return { mistake: { path, offset, reason } };
  }
}

function shortened(reading: Reading): Reading {
  if (reading.kind !== 'value') return reading;
  return { ...reading, value: excerptOf(reading.value, TRIAL_VALUE_MAX_CHARS) };
}
