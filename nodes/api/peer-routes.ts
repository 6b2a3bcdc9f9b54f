// Routes about the peer itself and its overlay.
import { z } from 'zod';
import type { NotificationStreams } from './notification-streams.ts';
import type { App, Service } from './service.ts';

const inviteBody = z.strictObject({ guest: z.boolean().default(false) }).prefault({});

export function addPeerRoutes(app: App, service: Service, streams: NotificationStreams): void {
  const { peer } = service;

  app.get('/healthz', async () => ({ ok: true }));
  app.get('/v1/status', async () => peer.status());
  app.get('/v1/peers', async () => ({ peers: peer.peers() }));

  app.post('/v1/invites', { schema: { body: inviteBody } }, async ({ body }) => ({
    token: service.invite(body),
  }));

  app.post('/v1/token', async () => {
    const token = await service.rotateToken();
    // Whoever had the old token must not go on listening.
    streams.endAll();
    return { token };
  });

  app.post('/v1/leave', async () => {
    const { name } = peer.status();
    await service.leave();
    return { peer: peer.id, name };
  });
}
