// The API's socket. It is bound before the peer joins, so that a port in use disturbs no overlay.
import { once } from 'node:events';
import { createServer, type RequestListener, type Server, STATUS_CODES } from 'node:http';
import { isIPv6 } from 'node:net';
import type { Duplex } from 'node:stream';
import type { Log } from '../../src/runtime/log.ts';
import { createApp } from './app.ts';
import { bodyOf, NOT_SERVING, unreadable } from './failures.ts';
import {
  CLOSE_GRACE_MS,
  CONNECTIONS_MAX,
  HEAD_MAX_BYTES,
  HEAD_TIMEOUT_MS,
  REQUEST_TIMEOUT_MS,
} from './limits.ts';
import type { App, Service } from './service.ts';

export interface HostPort {
  readonly host: string;
  readonly port: number;
}

const LOOPBACK_OF: Readonly<Record<string, string>> = { '0.0.0.0': '127.0.0.1', '::': '::1' };

export class ApiServer {
  readonly #server: Server;
  #app: App | undefined;

  private constructor() {
    const answer: RequestListener = (request, response) => {
      if (this.#app) return this.#app.routing(request, response);
      response.writeHead(NOT_SERVING.status, { 'content-type': 'application/json' });
      response.end(JSON.stringify(bodyOf(NOT_SERVING)));
    };
    this.#server = createServer(
      {
        maxHeaderSize: HEAD_MAX_BYTES,
        headersTimeout: HEAD_TIMEOUT_MS,
        requestTimeout: REQUEST_TIMEOUT_MS,
      },
      answer,
    );
    this.#server.on('clientError', refuseUnreadable);
    this.#server.maxConnections = CONNECTIONS_MAX;
  }

  /** Rejects with the system's own error if the address cannot be bound. */
  static async listen({ host, port }: HostPort): Promise<ApiServer> {
    const api = new ApiServer();
    await once(api.#server.listen(port, host), 'listening');
    return api;
  }

  get address(): HostPort {
    const bound = this.#server.address();
    if (bound === null || typeof bound === 'string') throw new Error('The API is not listening');
    return { host: bound.address, port: bound.port };
  }

  /** Where this machine reaches it. */
  get url(): string {
    const { host, port } = this.address;
    return `http://${formatHostPort({ host: LOOPBACK_OF[host] ?? host, port })}`;
  }

  async serve(service: Service, log: Log): Promise<void> {
    const app = createApp(service, log);
    await app.ready();
    this.#app = app;
  }

  /** Ends subscriptions at once, and gives other requests a moment to finish. */
  async close(): Promise<void> {
    const closed = new Promise((resolve) => this.#server.close(resolve));
    const deadline = setTimeout(() => this.#server.closeAllConnections(), CLOSE_GRACE_MS);

    const app = this.#app;
    this.#app = undefined;
    await app?.close();
    await closed;
    clearTimeout(deadline);
  }
}

function refuseUnreadable(error: NodeJS.ErrnoException, socket: Duplex): void {
  const failure = unreadable(error.code);
  const head = `HTTP/1.1 ${failure.status} ${STATUS_CODES[failure.status]}\r\nconnection: close\r\ncontent-type: application/json`;
  if (socket.writable) socket.write(`${head}\r\n\r\n${JSON.stringify(bodyOf(failure))}`);
  socket.destroy();
}

export function formatHostPort({ host, port }: HostPort): string {
  return `${isIPv6(host) ? `[${host}]` : host}:${port}`;
}
