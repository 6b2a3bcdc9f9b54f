// Assembles the API: every route shares one authenticator, one validator and one error format.
import { type FastifyReply, type FastifyRequest, fastify } from 'fastify';
import type { z } from 'zod';
import { systemClock } from '../../src/runtime/clock.ts';
import { PeercqError } from '../../src/runtime/errors.ts';
import type { Log } from '../../src/runtime/log.ts';
import { Authenticator } from './auth/authenticator.ts';
import { bodyOf, FailedSignIn, type Failure, failureOf, UNAUTHORIZED } from './failures.ts';
import { BODY_MAX_BYTES, HEAD_MAX_BYTES } from './limits.ts';
import { addCqRoutes } from './routes/cqs.ts';
import { addDashboardRoutes } from './routes/dashboard.ts';
import { addMetricsRoute } from './routes/metrics.ts';
import { NotificationStreams } from './routes/notifications.ts';
import { addOpenApiRoute } from './routes/openapi.ts';
import { addPeerRoutes } from './routes/peer.ts';
import { addStreamRoutes } from './routes/streams.ts';
import type { App, Service } from './service.ts';

/** On every answer, unless its route sets its own. */
const HEADERS = {
  'cache-control': 'no-store',
  'content-security-policy': "default-src 'none'; frame-ancestors 'none'",
  'cross-origin-resource-policy': 'same-origin',
  'referrer-policy': 'no-referrer',
  'x-content-type-options': 'nosniff',
  'x-frame-options': 'DENY',
};

export function createApp(service: Service, log: Log): App {
  const app = guardedApp(service, log);
  const streams = new NotificationStreams(service, log);

  // This must come first, because it describes only the routes that are added after it.
  addOpenApiRoute(app);
  addPeerRoutes(app, service, streams);
  addCqRoutes(app, service);
  addStreamRoutes(app, service);
  streams.addRoute(app);
  addMetricsRoute(app, service);
  addDashboardRoutes(app, service, streams);
  return app;
}

function guardedApp(service: Service, log: Log): App {
  const authenticator = new Authenticator(service, systemClock, log);
  const isOpen = (request: FastifyRequest): boolean => request.routeOptions.config?.open === true;

  const onError = (error: unknown, request: FastifyRequest, reply: FastifyReply): void => {
    const failure =
      error instanceof FailedSignIn
        ? authenticator.failedSignIn(request, { ...UNAUTHORIZED, message: error.message })
        : failureOf(error, request);
    if (failure.code === 'internal') {
      log.error({ err: error, route: request.routeOptions.url }, 'A request failed');
    }
    refuse(reply, failure);
  };

  const app: App = fastify({
    bodyLimit: BODY_MAX_BYTES,
    exposeHeadRoutes: false,
    routerOptions: { maxParamLength: HEAD_MAX_BYTES },
    // A path that cannot be decoded reaches no route, and so no hook.
    frameworkErrors: (error, request, reply) => {
      refuse(
        reply.headers(HEADERS),
        authenticator.check(request, false) ?? failureOf(error, request),
      );
    },
  });

  app.removeContentTypeParser('text/plain');
  app.setErrorHandler(onError);
  app.setSerializerCompiler(() => JSON.stringify);
  app.setValidatorCompiler<z.ZodType>(({ schema, httpPart = 'request' }) => (input) => {
    const { success, data, error } = schema.safeParse(input ?? undefined);
    return success ? { value: data } : { error: mistakeOf(httpPart, error) };
  });
  app.setNotFoundHandler(({ method }) => {
    throw new PeercqError('not-found', `This path has no ${method} route: see /openapi.json.`);
  });

  // This runs before the body is read, so only the token's holder can make the peer buffer one.
  app.addHook('onRequest', (request, reply, proceed) => {
    const failure = authenticator.check(request, isOpen(request));
    reply.headers(HEADERS);
    if (failure) refuse(reply, failure);
    else proceed();
  });

  // The token may have been replaced while the body was on its way.
  app.addHook('preValidation', (request, reply, proceed) => {
    if (isOpen(request) || authenticator.hasToken(request.headers)) proceed();
    else refuse(reply, UNAUTHORIZED);
  });

  app.addHook('onResponse', async ({ ip, method, routeOptions }, { statusCode }) => {
    log.debug({ client: ip, method, route: routeOptions.url, status: statusCode }, 'Answered');
  });
  return app;
}

function refuse(reply: FastifyReply, failure: Failure): void {
  reply.code(failure.status).headers(failure.headers ?? {});
  reply.send(bodyOf(failure));
}

function mistakeOf(part: string, { issues: [issue] }: z.ZodError): PeercqError {
  const place = [part, ...(issue?.path ?? [])].map(String).join('.');
  return new PeercqError('invalid', `${place}: ${issue?.message}.`);
}
