// What the API serves, and the shape of the app that its routes are added to.
import type { IncomingMessage, Server, ServerResponse } from 'node:http';
import type { FastifyBaseLogger, FastifyInstance, FastifyTypeProvider } from 'fastify';
import type { z } from 'zod';
import type { Peer } from '../../src/peer/peer.ts';

export interface Service {
  readonly peer: Peer;
  /** The names that it answers to, besides addresses and localhost. In lower case. */
  readonly hosts: readonly string[];
  token(): string;
  rotateToken(): Promise<string>;
  invite(options: { readonly guest: boolean }): string;
  /** Resolves once everything is handed over. The daemon then ends. */
  leave(): Promise<void>;
}

declare module 'fastify' {
  interface FastifyContextConfig {
    /** The route needs no token. Only for /healthz, and what the dashboard signs in with. */
    readonly open?: true;
  }

  /** These, with the zod schemas of a request and of each `response`, make /openapi.json. */
  interface FastifySchema {
    readonly summary?: string;
    readonly description?: string;
    /** OpenAPI's `content`, for a body that `body` cannot describe. */
    readonly accepts?: () => object;
    /** The media type of an answer that is not JSON. */
    readonly produces?: string;
  }
}

interface ZodTypes extends FastifyTypeProvider {
  readonly validator: this['schema'] extends z.ZodType ? z.output<this['schema']> : unknown;
}

/** Fastify, with each request typed by its route's zod schemas. */
export type App = FastifyInstance<
  Server,
  IncomingMessage,
  ServerResponse,
  FastifyBaseLogger,
  ZodTypes
>;
