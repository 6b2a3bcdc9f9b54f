// Finds where a key belongs, by asking ever closer peers (thesis 2.3.3).
import { z } from 'zod';
import { identifiersOf, type PeerId } from '../dht/identifiers.ts';
import { type Arc, arcHolds, type RingKey } from '../dht/key.ts';
import { attempt } from '../runtime/errors.ts';
import { LOOKUP_HOPS_MAX, NEIGHBOURS_PER_SIDE } from './limits.ts';
import { arcSchema, type Member, memberSchema, ringKeySchema } from './member.ts';
import type { Membership } from './membership.ts';
import { method, type Rpc } from './rpc.ts';
import type { Timing } from './timing.ts';

const viewSchema = z.object({
  arc: arcSchema,
  /** The owner, then the peers around it, nearest first. */
  around: z.array(memberSchema),
  suspects: z.array(z.string()),
});

type View = z.infer<typeof viewSchema>;

const CLOSEST = method({
  name: 'closest',
  request: z.object({ key: ringKeySchema }),
  reply: viewSchema,
  urgent: true,
});

/** The lists leave out peers that are suspected or did not answer, so they may be short or empty. */
export interface Placement {
  /** The keys that share this placement. */
  readonly arc: Arc;
  /** The replication list. Its first member is the owner, or stands in for a silent one. */
  readonly replicas: readonly Member[];
  /** The neighbour list, from which relaxed matching chooses. */
  readonly neighbours: readonly Member[];
  /** Everyone around the owner, as far as leaf sets reach. */
  readonly nearby: readonly Member[];
}

export class Lookup {
  /** Lookups that left this peer, and the peers that they asked. */
  readonly statistics = { lookups: 0, hops: 0 };
  readonly #membership: Membership;
  readonly #rpc: Rpc;
  readonly #rf: number;
  readonly #timeoutMs: number;

  constructor(membership: Membership, rpc: Rpc, rf: number, timing: Timing) {
    this.#membership = membership;
    this.#rpc = rpc;
    this.#rf = rf;
    this.#timeoutMs = timing.probeTimeoutMs;

    rpc.handle(CLOSEST, ({ key }) => this.#view(key));
  }

  /** The placement by this peer's own view, which is exact for keys near its identifiers. */
  local(key: RingKey): Placement {
    return this.#placement(this.#view(key), new Set());
  }

  /** Never fails: cut off from everyone, it gives what this peer knows. */
  async locate(key: RingKey, silentPeer?: PeerId): Promise<Placement> {
    const silent = new Set(silentPeer === undefined ? [] : [silentPeer]);
    const view = this.#view(key);
    const isNear = view.around
      .slice(0, Math.max(this.#rf, 2 * NEIGHBOURS_PER_SIDE) + 1)
      .includes(this.#membership.self);

    return this.#placement(isNear ? view : await this.#walk(key, view, silent), silent);
  }

  /** Groups items by placement, at one lookup for each arc rather than for each key. */
  async locateAll<T>(
    items: Iterable<T>,
    keyOf: (item: T) => RingKey,
  ): Promise<{ placement: Placement; items: T[] }[]> {
    const groups: { placement: Placement; items: T[] }[] = [];

    // Keys that this peer cannot tell apart are looked up in turn, and the rest at the same time.
    const regions: { arc: Arc; items: T[] }[] = [];
    for (const item of items) {
      const key = keyOf(item);
      const region = regions.find(({ arc }) => arcHolds(arc, key));
      if (region) region.items.push(item);
      else regions.push({ arc: this.#membership.ring.arc(key), items: [item] });
    }

    const split = async (region: T[]): Promise<void> => {
      for (let rest = region; rest[0] !== undefined; ) {
        const first = rest[0];
        const placement = await this.locate(keyOf(first));
        const isHere = (item: T): boolean => item === first || arcHolds(placement.arc, keyOf(item));
        groups.push({ placement, items: rest.filter(isHere) });
        rest = rest.filter((item) => !isHere(item));
      }
    };
    await Promise.all(regions.map((region) => split(region.items)));
    return groups;
  }

  /** Who stands around a key according to another peer, whose ring may not hold this one yet. */
  async explore(key: RingKey, guide: Member): Promise<readonly Member[]> {
    const start = { arc: { from: key, to: key }, around: [guide], suspects: [] };
    return (await this.#walk(key, start, new Set([this.#rpc.self]))).around;
  }

  /** A peer's record, from wherever it is on the ring; nothing if it is not there. */
  async find(peer: PeerId): Promise<Member | undefined> {
    const known = this.#membership.get(peer);
    const [first] = identifiersOf({ peer, donation: 1 });
    if (known || !first) return known;

    return (await this.locate(first.key)).nearby.find((member) => member.peer === peer);
  }

  async #walk(key: RingKey, start: View, silent: Set<PeerId>): Promise<View> {
    const asked = new Set([this.#rpc.self]);
    let view = start;
    this.statistics.lookups++;

    for (let hops = 0; hops < LOOKUP_HOPS_MAX; hops++) {
      const next = view.around.find((member) => this.#isResponsive(member, view, silent));
      if (!next || asked.has(next.peer)) break;

      asked.add(next.peer);
      this.statistics.hops++;
      const options = { timeoutMs: this.#timeoutMs };
      const answer = await attempt(this.#rpc.call(next, CLOSEST, { key }, options));
      if (answer) {
        view = answer;
      } else {
        silent.add(next.peer);
        this.#rpc.reportSilence(next.peer);
      }
    }
    return view;
  }

  #view(key: RingKey): View {
    const membership = this.#membership;
    const around = membership.around(key, membership.leafCount);
    const suspects = membership.suspects();
    return { arc: membership.ring.arc(key), around, suspects };
  }

  #placement(view: View, silent: ReadonlySet<PeerId>): Placement {
    const isUp = view.around.map((member) => this.#isResponsive(member, view, silent));
    const responsive = (count: number): Member[] =>
      view.around.filter((_, at) => at <= count && isUp[at]);

    return {
      arc: view.arc,
      replicas: responsive(this.#rf),
      neighbours: responsive(2 * NEIGHBOURS_PER_SIDE),
      nearby: responsive(this.#membership.leafCount),
    };
  }

  #isResponsive(member: Member, view: View, silent: ReadonlySet<PeerId>): boolean {
    const membership = this.#membership;
    const { peer, incarnation } = member;
    if (silent.has(peer) || view.suspects.includes(peer)) return false;

    // A member that this peer holds dead may since have come back to its own neighbours.
    const state = membership.stateOf(peer) ?? 'alive';
    if (state !== 'dead') return state === 'alive';
    return incarnation > membership.outdatedFor(peer) || !membership.wants(member);
  }
}
