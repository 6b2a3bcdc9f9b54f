// Routes about the peer itself and its overlay.
import { z } from 'zod';
import type { App, Service } from '../service.ts';
import { listOf, peerView, statusView } from '../views.ts';
import type { NotificationStreams } from './notifications.ts';

const token = { 200: z.object({ token: z.string() }) };

const SCHEMAS = {
  health: { summary: 'Whether the peer serves', response: { 200: z.object({ ok: z.boolean() }) } },
  status: { summary: "This peer's load and health", response: { 200: statusView } },
  peers: {
    summary: 'The peers that this one knows',
    response: { 200: z.object({ peers: listOf(peerView) }) },
  },
  invite: {
    summary: 'An invite to the overlay and, unless for a guest, to this account',
    body: z.strictObject({ guest: z.boolean().default(false) }).prefault({}),
    response: token,
  },
  rotate: { summary: 'Replace the API token, and end open subscriptions', response: token },
  leave: {
    summary: 'Hand everything over, leave the overlay and exit',
    response: { 200: z.object({ peer: z.string(), name: z.string() }) },
  },
};

export function addPeerRoutes(app: App, service: Service, streams: NotificationStreams): void {
  const { peer } = service;

  app.get('/healthz', { schema: SCHEMAS.health, config: { open: true } }, async () => ({
    ok: true,
  }));
  app.get('/v1/status', { schema: SCHEMAS.status }, async () => peer.status());
  app.get('/v1/peers', { schema: SCHEMAS.peers }, async () => ({ peers: peer.peers() }));

  app.post('/v1/invites', { schema: SCHEMAS.invite }, async ({ body }) => ({
    token: service.invite(body),
  }));

  app.post('/v1/token', { schema: SCHEMAS.rotate }, async () => {
    const token = await service.rotateToken();
    // Whoever had the old token must not go on listening.
    streams.endAll();
    return { token };
  });

  app.post('/v1/leave', { schema: SCHEMAS.leave }, async () => {
    const { name } = peer.status();
    await service.leave();
    return { peer: peer.id, name };
  });
}
