// A peer's answer when an owner asks whether, and how well, it could execute some CQs.
import { z } from 'zod';
import type { StreamBudget } from '../../monitors/streams/budget.ts';
import type { HostedQuery } from '../../monitors/streams/hosted-query.ts';
import type { InputSources } from '../../monitors/streams/inputs/input-sources.ts';
import type { Poller } from '../../monitors/watches/poller.ts';
import type { Courier } from '../../notify/courier.ts';
import type { Overlay } from '../../overlay/overlay.ts';
import { method } from '../../overlay/rpc.ts';
import { type Capacity, capacitySchema } from '../../partitioning/load.ts';
import type { Fetcher } from '../../sources/fetcher.ts';
import { type Need, needSchema } from './need.ts';
import type { Unreachable } from './unreachable.ts';

const offerSchema = z.object({
  /** Why this peer may not execute it. */
  refusal: z.string().optional(),
  /** It lately failed to reach the source or a target, when another peer could. */
  isTroubled: z.boolean(),
  /** How many CQs already share this fetch here. */
  cqs: z.int(),
  /** How often it already fetches the source. */
  fetchesPerSecond: z.number(),
  pingMs: z.number().optional(),
  /** Its load comes from a query on this source, and would move with that query. */
  isOwnLoad: z.boolean().optional(),
});

export type Offer = z.infer<typeof offerSchema>;

export const BID = method({
  name: 'bid',
  request: z.array(needSchema),
  /** Null from a peer that has stepped off the ring. */
  reply: z
    .object({ donation: z.int(), capacity: capacitySchema, offers: z.array(offerSchema) })
    .nullable(),
});

interface Parts {
  readonly overlay: Overlay;
  readonly poller: Poller;
  readonly inputSources: InputSources;
  readonly fetcher: Fetcher;
  readonly courier: Courier;
  readonly budget: StreamBudget<HostedQuery>;
  readonly unreachable: Unreachable;
  capacity(): Capacity;
}

export class Bidder {
  readonly #parts: Parts;

  constructor(parts: Parts) {
    const { overlay } = parts;
    this.#parts = parts;

    overlay.rpc.handle(BID, async (needs) => {
      if (overlay.self.departure) return null;

      const { dominant } = parts.budget;
      const offers = await Promise.all(needs.map((need) => this.#offer(need, dominant)));
      return { donation: overlay.self.donation, capacity: parts.capacity(), offers };
    });
  }

  async refusal({ sources, targets }: Need): Promise<string | undefined> {
    const { fetcher, courier } = this.#parts;
    const refusals = await Promise.all([
      ...sources.map((url) => fetcher.refusal(url)),
      ...targets.map((url) => courier.refusal({ url })),
    ]);
    return refusals.find((refusal) => refusal !== undefined);
  }

  async #offer(need: Need, dominant: HostedQuery | undefined): Promise<Offer> {
    const { poller, inputSources, fetcher, unreachable } = this.#parts;
    return {
      refusal: await this.refusal(need),
      isTroubled: unreachable.affects(need),
      cqs: poller.sizeOf(need.fetchKey) + inputSources.readersOf(need.fetchKey),
      fetchesPerSecond: poller.rateOf(need.fetchKey),
      pingMs: fetcher.pingMs(need.sources[0] ?? ''),
      isOwnLoad: dominant?.reads(need.fetchKey),
    };
  }
}
