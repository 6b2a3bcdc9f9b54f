// What the API serves, and the shape of the app that its routes are added to.
import type { IncomingMessage, Server, ServerResponse } from 'node:http';
import type { FastifyBaseLogger, FastifyInstance, FastifyTypeProvider } from 'fastify';
import type { z } from 'zod';
import type { Peer } from '../../src/peer/peer.ts';

export interface Service {
  readonly peer: Peer;
  token(): string;
  rotateToken(): Promise<string>;
  invite(options: { readonly guest: boolean }): string;
  /** Resolves once everything is handed over. The daemon then ends. */
  leave(): Promise<void>;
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
