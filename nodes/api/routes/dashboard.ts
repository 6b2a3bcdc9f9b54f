// The dashboard's files, and its own routes. They are no part of the API, and may change with the page.
import { z } from 'zod';
import { DefinitionError, parseDefinition } from '../../../src/cq/definition.ts';
import type { Reading } from '../../../src/cq/watch/reading.ts';
import type { Peer } from '../../../src/peer/peer.ts';
import { attempt } from '../../../src/runtime/errors.ts';
import { excerptOf } from '../../../src/values/excerpt.ts';
import { ASSET_HEADERS, ASSETS, readAsset } from '../dashboard/assets.ts';
import {
  DRY_RUN_VALUE_MAX_CHARS,
  TICKET_LIFE_MS,
  TREND_CQS_MAX,
  TREND_POINTS_MAX,
} from '../dashboard/limits.ts';
import { issueTicket, isValidTicket } from '../dashboard/ticket.ts';
import type { DryRun, Ticket, Trend } from '../dashboard/views.ts';
import { FailedSignIn } from '../failures.ts';
import type { App, Service } from '../service.ts';
import { type NotificationStreams, RECENT } from './notifications.ts';
import { refsParameter } from './refs.ts';

const BAD_TICKET =
  'This sign-in link has expired or is for another peer: run "peercq ui" for a new one.';

const signInBody = z.strictObject({ ticket: z.string() });

const trendsQuery = z.strictObject({ cq: refsParameter(TREND_CQS_MAX) });

const dryRunBody = z.strictObject({
  definition: z.record(z.string(), z.unknown()),
  read: z.boolean().default(true),
});

const feedQuery = z.strictObject({ from: z.string().min(1).optional() });

export function addDashboardRoutes(app: App, service: Service, streams: NotificationStreams): void {
  const { peer } = service;
  // A browser needs the files and the sign-in route before it has the token, so they are open.
  const config = { open: true } as const;

  for (const { path, file, type } of ASSETS) {
    app.get(path, { config }, async (_request, reply) => {
      const content = await readAsset(file);
      return reply.headers(ASSET_HEADERS).type(type).send(content);
    });
  }

  app.post('/dashboard/sign-in', { config, schema: { body: signInBody } }, async ({ body }) => {
    const token = service.token();
    if (isValidTicket(body.ticket, token, Date.now())) return { token };
    throw new FailedSignIn(BAD_TICKET);
  });

  app.post('/dashboard/tickets', async (): Promise<Ticket> => {
    const expiresAt = Date.now() + TICKET_LIFE_MS;
    return {
      ticket: issueTicket(service.token(), expiresAt),
      expiresAt: new Date(expiresAt).toISOString(),
    };
  });

  app.get('/dashboard/ring', async () => ({ peers: await peer.survey() }));

  app.get('/dashboard/trends', { schema: { querystring: trendsQuery } }, async ({ query }) => ({
    trends: await Promise.all(query.cq.map((one) => trendOf(peer, one))),
  }));

  app.post('/dashboard/trials', { schema: { body: dryRunBody } }, ({ body }) =>
    dryRunOf(peer, body),
  );

  // It opens with the last few notifications, so that the page is not empty.
  app.get('/dashboard/feed', { schema: { querystring: feedQuery } }, ({ query }, reply) =>
    streams.serve({ from: query.from ?? RECENT }, reply),
  );
}

async function trendOf(peer: Peer, ref: string): Promise<Trend> {
  const history = (await attempt(peer.history(ref))) ?? [];
  const points = history
    .slice(-TREND_POINTS_MAX)
    .map(({ time, number, reason }) => ({ time, number, failed: reason !== undefined }));
  return { ref, points };
}

/** The caller wants to know if the definition is valid, so a mistake is not an HTTP error. */
async function dryRunOf(peer: Peer, body: z.output<typeof dryRunBody>): Promise<DryRun> {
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
  return { ...reading, value: excerptOf(reading.value, DRY_RUN_VALUE_MAX_CHARS) };
}
