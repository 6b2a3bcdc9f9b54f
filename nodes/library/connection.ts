// The library's operations, the same on a peer in this process and on a client of another.
import { allCqs, type Client } from '../client/client.ts';
import type { Connection, Listed, SubscribeOptions, Subscription } from './types.ts';

export interface Backend {
  readonly peer: Pick<Client, 'post' | 'terminate' | 'list' | 'subscribe' | 'publish'>;
  /** Aborts when no more notifications can come. */
  readonly ended?: AbortSignal;
  invite(options: { readonly guest: boolean }): string | Promise<string>;
  leave(): Promise<unknown>;
}

export function connectionTo(reach: () => Promise<Backend>): Connection {
  return {
    async post(cqs) {
      const { definitionsOf } = await import('../api/definitions.ts');
      const definitions = await definitionsOf([cqs].flat());
      return (await reach()).peer.post(definitions);
    },
    terminate: async (cqs) => (await reach()).peer.terminate([cqs].flat()),
    subscribe: async (options = {}) => subscribe(await reach(), options),
    async publish(stream, rows) {
      const { publishRows } = await import('./publish.ts');
      return publishRows((await reach()).peer, stream, rows);
    },
    list: async () => list(await reach()),
    invite: async ({ guest = false } = {}) => (await reach()).invite({ guest }),
    async leave() {
      await (await reach()).leave();
    },
  };
}

async function list({ peer }: Backend): Promise<Listed[]> {
  const cqs: Listed[] = [];
  for await (const cq of allCqs(peer)) cqs.push(cq);
  return cqs;
}

async function subscribe(
  { peer, ended }: Backend,
  { cqs = [], from, signal: asked }: SubscribeOptions,
): Promise<Subscription> {
  const loop = new AbortController();
  const signal = AbortSignal.any([loop.signal, asked, ended].filter((one) => one !== undefined));
  const subscription = await peer.subscribe({ refs: [cqs].flat(), from, signal });

  return {
    cursor: subscription.cursor,
    warning: subscription.warning,
    async *[Symbol.asyncIterator]() {
      try {
        yield* subscription;
      } finally {
        loop.abort();
      }
    },
  };
}
