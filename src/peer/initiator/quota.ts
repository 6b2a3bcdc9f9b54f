// Keeps an account within its number of CQs.
import { z } from 'zod';
import { isSpec } from '../../cq/signing/signed-definition.ts';
import type { RingKey } from '../../dht/key.ts';
import { ringKeySchema } from '../../overlay/member.ts';
import type { Overlay } from '../../overlay/overlay.ts';
import { method } from '../../overlay/rpc.ts';
import { familyRange } from '../../replication/entry.ts';
import type { Store } from '../../replication/store.ts';
import { attempt, PeercqError } from '../../runtime/errors.ts';
import { ACCOUNT_CQS_MAX } from '../limits.ts';
import { listedOf } from './catalogue.ts';

const COUNT = method({
  name: 'count',
  /** Leaving out the terminated means reading every entry, so it is asked for only near the limit. */
  request: z.object({ shard: ringKeySchema, withTerminated: z.boolean() }),
  reply: z.int(),
});

export class Quota {
  readonly #overlay: Overlay;
  readonly #shards: readonly RingKey[];

  constructor(overlay: Overlay, store: Store, shards: readonly RingKey[]) {
    this.#overlay = overlay;
    this.#shards = shards;

    overlay.rpc.handle(COUNT, ({ shard, withTerminated }) => {
      if (withTerminated) return store.index.count(familyRange(shard));

      const keys = store.keys(familyRange(shard));
      return keys.filter((key) => {
        const listed = listedOf(store.entry(key));
        return listed && isSpec(listed.statement);
      }).length;
    });
  }

  async check(newCqs: number): Promise<void> {
    if (newCqs === 0 || newCqs + (await this.#count(true)) <= ACCOUNT_CQS_MAX) return;

    const held = await this.#count(false);
    if (held + newCqs <= ACCOUNT_CQS_MAX) return;

    const [has, most] = [held, ACCOUNT_CQS_MAX].map((count) => count.toLocaleString('en'));
    throw new PeercqError(
      'refused',
      `An account may have ${most} CQs, and this one has ${has}. Terminate some, stopped ones included.`,
    );
  }

  /** A shard that does not answer counts as empty, since a post must not need any particular peer. */
  async #count(withTerminated: boolean): Promise<number> {
    const { lookup, rpc, timing } = this.#overlay;
    const counts = await Promise.all(
      this.#shards.map(async (shard) => {
        const [owner] = (await lookup.locate(shard)).replicas;
        const options = { timeoutMs: timing.probeTimeoutMs };
        return (
          (owner && (await attempt(rpc.call(owner, COUNT, { shard, withTerminated }, options)))) ??
          0
        );
      }),
    );
    return counts.reduce((sum, count) => sum + count, 0);
  }
}
