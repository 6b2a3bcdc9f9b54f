// The API's routes, behind one token check, one validator and one error format.
import { hash, timingSafeEqual } from 'node:crypto';
import { type FastifyReply, type FastifyRequest, fastify } from 'fastify';
import type { z } from 'zod';
import { PeercqError } from '../../src/runtime/errors.ts';
import type { Log } from '../../src/runtime/log.ts';
import { addCqRoutes } from './cq-routes.ts';
import { bodyOf, type Failure, failureOf, UNAUTHORIZED } from './failures.ts';
import { BODY_MAX_BYTES, HEAD_MAX_BYTES } from './limits.ts';
import { NotificationStreams } from './notification-streams.ts';
import { addPeerRoutes } from './peer-routes.ts';
import type { App, Service } from './service.ts';

/** Every other route needs the token, whoever adds it. */
const OPEN_ROUTES: ReadonlySet<string | undefined> = new Set(['/healthz']);

export function createApp(service: Service, log: Log): App {
  const onError = (error: unknown, request: FastifyRequest, reply: FastifyReply): void => {
    const failure = failureOf(error, request);
    if (failure.code === 'internal') {
      log.error({ err: error, route: request.routeOptions.url }, 'A request failed');
    }
    refuse(reply, failure);
  };

  const app: App = fastify({
    bodyLimit: BODY_MAX_BYTES,
    exposeHeadRoutes: false,
    routerOptions: { maxParamLength: HEAD_MAX_BYTES },
    frameworkErrors: onError,
  });

  app.removeContentTypeParser('text/plain');
  app.setErrorHandler(onError);
  app.setValidatorCompiler<z.ZodType>(({ schema, httpPart = 'request' }) => (input) => {
    const { success, data, error } = schema.safeParse(input ?? undefined);
    return success ? { value: data } : { error: mistakeOf(httpPart, error) };
  });
  app.setNotFoundHandler(({ method }) => {
    throw new PeercqError('not-found', `This path has no ${method} route: see docs/api.md.`);
  });

  // This runs before the body is read, so only the token's holder can make the peer buffer one.
  app.addHook('onRequest', (request, reply, proceed) => {
    reply.headers({ 'cache-control': 'no-store', 'x-content-type-options': 'nosniff' });
    if (OPEN_ROUTES.has(request.routeOptions.url) || bears(request, service.token())) proceed();
    else refuse(reply.header('www-authenticate', 'Bearer'), UNAUTHORIZED);
  });

  const streams = new NotificationStreams(service, log);
  streams.addRoute(app);
  addPeerRoutes(app, service, streams);
  addCqRoutes(app, service);
  return app;
}

function bears(request: FastifyRequest, token: string): boolean {
  const [, offered = ''] = /^Bearer +(\S+)$/i.exec(request.headers.authorization ?? '') ?? [];
  // Digests are equally long, so the comparison reveals nothing, not even a length.
  return timingSafeEqual(hash('sha256', offered, 'buffer'), hash('sha256', token, 'buffer'));
}

function refuse(reply: FastifyReply, failure: Failure): void {
  reply.code(failure.status).send(bodyOf(failure));
}

function mistakeOf(part: string, { issues: [issue] }: z.ZodError): PeercqError {
  const place = [part, ...(issue?.path ?? [])].map(String).join('.');
  return new PeercqError('invalid', `${place}: ${issue?.message}.`);
}
