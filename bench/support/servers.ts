// A source that changes every second and a webhook, both on loopback.
import { once } from 'node:events';
import { createServer, type RequestListener } from 'node:http';
import { text } from 'node:stream/consumers';
import type { Definition } from '../../src/cq/definition.ts';
import type { Notification } from '../../src/cq/targets/notification.ts';

interface Served {
  readonly url: string;
  /** Connections are refused until `up`. */
  down(): Promise<void>;
  up(): Promise<void>;
}

export interface Ticker extends Served {
  /** When each request came, by `performance.now()`. */
  readonly checks: readonly number[];
}

interface Webhook extends Served {
  /** In order of arrival, repeats included. */
  readonly received: readonly Notification[];
}

export async function serve(handler: RequestListener): Promise<Served> {
  const server = createServer(handler);
  const listen = async (port: number): Promise<void> => {
    await once(server.listen(port, '127.0.0.1'), 'listening');
  };
  const down = async (): Promise<void> => {
    server.close().closeAllConnections();
    await once(server, 'close');
  };

  await listen(0);
  const address = server.address();
  const port = typeof address === 'object' && address ? address.port : 0;
  return { url: `http://127.0.0.1:${port}/`, down, up: () => listen(port) };
}

/** Every path gives the whole seconds of `performance.now()`. */
export async function startTicker(): Promise<Ticker> {
  const checks: number[] = [];
  const served = await serve((_request, response) => {
    const now = performance.now();
    checks.push(now);
    response.writeHead(200, { 'content-type': 'text/plain' }).end(`${Math.floor(now / 1_000)}`);
  });
  return { ...served, checks };
}

/** A watch that checks `source` every second and tells of each change. */
export function watchOf(name: string, source: string, webhook?: Webhook): Definition {
  const notify = webhook ? [{ url: webhook.url }] : [];
  return { name, source, item: 'text', when: 'changes', every: '1s', notify };
}

export async function startWebhook(): Promise<Webhook> {
  const received: Notification[] = [];
  const served = await serve(async (request, response) => {
    const body = await text(request).catch(() => undefined);
    if (body) received.push(JSON.parse(body));
    response.writeHead(204).end();
  });
  return { ...served, received };
}
