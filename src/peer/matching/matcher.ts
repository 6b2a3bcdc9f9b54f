// Relaxed matching on live peers: gathers bids from a neighbour list and chooses (thesis 2.3.2.3).
import type { PeerId } from '../../dht/identifiers.ts';
import type { Member } from '../../overlay/member.ts';
import type { Overlay } from '../../overlay/overlay.ts';
import { type Capacity, type Demand, projectLoad } from '../../partitioning/load.ts';
import { type Bid, chooseExecutor, shouldMove } from '../../partitioning/matching.ts';
import { chunks, getOrAdd } from '../../runtime/collections.ts';
import { attempt } from '../../runtime/errors.ts';
import { required } from '../../runtime/invariant.ts';
import { CQS_PER_BATCH } from '../limits.ts';
import { BID, type Offer } from './bidder.ts';
import type { Names } from './names.ts';
import type { Need } from './need.ts';

/** Some CQs with one need, one neighbour list and one executor so far. */
export interface Job {
  readonly need: Need;
  readonly cqs: number;
  readonly neighbours: readonly Member[];
  readonly incumbent?: PeerId;
}

export interface Match {
  /** Absent only if nobody answered. */
  readonly executor: Member | undefined;
  /** Why even the best peer cannot do the job. An owner still appoints it, to report `failing`. */
  readonly obstacle?: string;
  /** The executor has no room for what the job adds. */
  readonly isFull?: boolean;
  /** The peers that were asked and did not answer. */
  readonly silent: readonly PeerId[];
}

/** One peer's offers, and the work that this round of matching has given it since. */
interface PeerBids {
  readonly member: Member;
  readonly offers: Map<Job, Offer | undefined>;
  answer?: { readonly donation: number; readonly capacity: Capacity };
  added: Demand;
  /** The sources that this round has given the peer, each with its fetches a second. */
  readonly addedFetchKeys: Map<string, number>;
}

interface Candidate extends Bid {
  readonly bids: PeerBids;
  readonly extra: Demand;
  /** It has no room for what the job would add. */
  readonly isFull: boolean;
  /** Lower is better, whatever the utility: able, troubled, not allowed, not named by `on`. */
  readonly tier: number;
  readonly obstacle?: string;
}

export class Matcher {
  readonly #overlay: Overlay;
  readonly #names: Names;

  constructor(overlay: Overlay, names: Names) {
    this.#overlay = overlay;
    this.#names = names;
  }

  /** The peers that may run a job: those that `on` names, or else the neighbour list. */
  async eligible({
    need,
    neighbours,
  }: Pick<Job, 'need' | 'neighbours'>): Promise<readonly Member[]> {
    return need.on ? this.#names.find(need.on) : neighbours;
  }

  /** Without `rebalance`, an incumbent keeps its job as long as nobody is more able to do it. */
  async match(jobs: readonly Job[], rebalance: boolean): Promise<Map<Job, Match>> {
    const bidsOf = await this.#gatherBids(jobs);

    // A peer counts as fetching a source only for CQs other than those that might move.
    const moving = new Map<string, number>();
    for (const { incumbent, need, cqs } of jobs) {
      const key = `${incumbent} ${need.fetchKey}`;
      moving.set(key, (moving.get(key) ?? 0) + cqs);
    }

    const matches = new Map<Job, Match>();
    for (const job of jobs) {
      const asked = required(bidsOf.get(job), "a job's bids");
      const candidates = asked.flatMap((bids) => {
        const ownCqs = moving.get(`${bids.member.peer} ${job.need.fetchKey}`) ?? 0;
        return candidateOf(bids, job, ownCqs) ?? [];
      });
      const chosen = choose(job, candidates, rebalance);
      if (chosen) reserve(job, candidates, chosen);

      matches.set(job, {
        executor: chosen?.bids.member,
        obstacle: chosen?.obstacle,
        isFull: chosen?.isFull,
        silent: asked.flatMap(({ answer, member }) => (answer ? [] : member.peer)),
      });
    }
    return matches;
  }

  /** One request to each peer, for all the jobs that it is asked about. */
  async #gatherBids(jobs: readonly Job[]): Promise<Map<Job, PeerBids[]>> {
    const pinned = new Map<string, Promise<readonly Member[]>>();
    const bidsOf = new Map<PeerId, { bids: PeerBids; jobs: Job[] }>();
    const asked = new Map<Job, PeerBids[]>();

    for (const job of jobs) {
      const { on } = job.need;
      const named = on ? await getOrAdd(pinned, on.join('\n'), () => this.eligible(job)) : [];
      const members = named.length > 0 ? named : job.neighbours;

      const own = members.map((member) =>
        getOrAdd(bidsOf, member.peer, () => ({ bids: noBidsFrom(member), jobs: [] })),
      );
      for (const { jobs: about } of own) about.push(job);
      asked.set(
        job,
        own.map(({ bids }) => bids),
      );
    }

    await Promise.all(
      Array.from(bidsOf.values(), async ({ bids, jobs: about }) => {
        for (const batch of chunks(about, CQS_PER_BATCH)) {
          const needs = batch.map(({ need }) => need);
          const answer = await attempt(this.#overlay.rpc.call(bids.member, BID, needs));
          bids.answer = answer ?? undefined;
          if (!answer) return;

          for (const [at, job] of batch.entries()) bids.offers.set(job, answer.offers[at]);
        }
      }),
    );
    return asked;
  }
}

export function unpinnedReason(on: readonly string[]): string {
  return `No peer named ${on.map((name) => `"${name}"`).join(' or ')} is alive.`;
}

function noBidsFrom(member: Member): PeerBids {
  return {
    member,
    offers: new Map(),
    added: { fetchesPerSecond: 0, cqs: 0 },
    addedFetchKeys: new Map(),
  };
}

function candidateOf(bids: PeerBids, job: Job, ownCqs: number): Candidate | undefined {
  const { member, answer, added, addedFetchKeys } = bids;
  const { need } = job;
  const offer = bids.offers.get(job);
  if (!answer || !offer) return undefined;

  const cached = offer.cqs > ownCqs || addedFetchKeys.has(need.fetchKey);
  const rate = Math.max(offer.fetchesPerSecond, addedFetchKeys.get(need.fetchKey) ?? 0);
  const rise = Math.max(0, need.fetchesPerSecond - rate);
  const isIncumbent = member.peer === job.incumbent;
  const extra = {
    fetchesPerSecond: added.fetchesPerSecond + rise,
    cqs: added.cqs + (isIncumbent ? 0 : job.cqs),
  };
  const load = projectLoad(answer.capacity, extra);

  const notNamed = need.on && !need.on.includes(member.name) ? unpinnedReason(need.on) : undefined;
  const faults = [true, offer.isTroubled, offer.refusal, notNamed];
  return {
    bids,
    extra,
    peer: member.peer,
    donation: answer.donation,
    load,
    isFull: load > 1 && (!isIncumbent || rise > 0),
    cached,
    pingMs: offer.pingMs,
    tier: faults.findLastIndex(Boolean),
    obstacle: notNamed ?? offer.refusal,
  };
}

function choose(
  job: Job,
  candidates: readonly Candidate[],
  rebalance: boolean,
): Candidate | undefined {
  const { fetchKey } = job.need;
  const bestTier = Math.min(...candidates.map(({ tier }) => tier));
  const able = candidates.filter(({ tier }) => tier === bestTier);
  const incumbent = able.find(
    ({ peer, isFull }) => peer === job.incumbent && (rebalance || !isFull),
  );

  if (incumbent?.bids.offers.get(job)?.isOwnLoad) return incumbent;

  const challengers = incumbent
    ? able.filter((bid) => rebalance && bid.load < 1 && shouldMove(incumbent, bid, fetchKey))
    : able;
  const winner = chooseExecutor(challengers, fetchKey);
  return challengers.find((bid) => bid === winner) ?? incumbent;
}

/** Later jobs of the same round must see both peers as they will be, or too much would move. */
function reserve(job: Job, candidates: readonly Candidate[], chosen: Candidate): void {
  const { bids, extra } = chosen;
  const { fetchKey, fetchesPerSecond: rate } = job.need;
  bids.added = extra;
  if (chosen.peer === job.incumbent) return;

  bids.addedFetchKeys.set(fetchKey, Math.max(rate, bids.addedFetchKeys.get(fetchKey) ?? 0));

  const relieved = candidates.find(({ peer }) => peer === job.incumbent);
  if (!relieved) return;

  const { fetchesPerSecond, cqs } = relieved.bids.added;
  relieved.bids.added = {
    fetchesPerSecond: fetchesPerSecond - (relieved.cached ? 0 : job.need.fetchesPerSecond),
    cqs: cqs - job.cqs,
  };
}
