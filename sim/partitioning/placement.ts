// Relaxed matching on a snapshot: posts the CQs one by one, under the paper's cost model (thesis 2.4.2.3).
import type { Identifier } from '../../src/dht/identifiers.ts';
import {
  type Bid,
  chooseAtRandom,
  chooseExecutor,
  DEFAULT_WEIGHTS,
} from '../../src/partitioning/matching.ts';
import { required } from '../../src/runtime/invariant.ts';
import { seededRandom } from '../../src/runtime/random.ts';
import type { Progress } from '../report/progress.ts';
import { PROGRESS_EVERY_CQS, type Snapshot } from './snapshot.ts';
import { type Cq, PING_MEAN_MS } from './workload.ts';

export const MAX_LOAD = 20;

/** A group costs 1 to monitor, and each of its CQs this much more. */
const CQ_COST = 0.25;

export const DEFAULT_RADIUS = 2;

export type Matching = 'strict' | 'random' | 'optimized';

export interface Policy {
  readonly matching: Matching;
  /** The paper's r: a neighbour list holds 2r + 1 peers. */
  readonly radius?: number;
  readonly threshold?: number;
  /** Takes a factor out of the utility, by making all bids alike in it (thesis 2.4.3). */
  readonly without?: 'PLF' | 'CAF' | 'SDF';
}

/** A peer and what it executes. A group is its CQs on one item of one source. */
export interface Executor {
  readonly index: number;
  readonly peer: string;
  readonly donation: number;
  /** For each source that it fetches, a bit for each item. */
  readonly items: Map<number, number>;
  groups: number;
  cqs: number;
}

export function executorLoad({ groups, cqs, donation }: Executor): number {
  return (groups + CQ_COST * cqs) / donation;
}

export function place(snapshot: Snapshot, policy: Policy, progress: Progress): Executor[] {
  const { workload, owners } = snapshot;
  const executors = workload.donors.map(
    ({ peer, donation }, index): Executor => ({
      index,
      peer,
      donation,
      items: new Map(),
      groups: 0,
      cqs: 0,
    }),
  );
  const match = matcher(snapshot, policy, executors);

  for (const [index, cq] of workload.cqs.entries()) {
    if (index % PROGRESS_EVERY_CQS === 0) progress('Choosing executors', index / owners.length);

    const owner = owners[index];
    const executor = owner && match(cq, owner);
    if (executor === undefined) throw new Error(`No peer took CQ ${index}.`);

    const items = executor.items.get(cq.source.index) ?? 0;
    if ((items & (1 << cq.item)) === 0) executor.groups++;
    executor.items.set(cq.source.index, items | (1 << cq.item));
    executor.cqs++;
  }
  return executors;
}

function matcher(
  { workload, grouping, ring }: Snapshot,
  { matching, radius = DEFAULT_RADIUS, threshold = DEFAULT_WEIGHTS.threshold, without }: Policy,
  executors: readonly Executor[],
): (cq: Cq, owner: Identifier) => Executor | undefined {
  const byPeer = new Map(executors.map((executor) => [executor.peer, executor]));
  const neighbourLists = new Map(
    ring.identifiers.map((identifier) => {
      const peers = ring.around(identifier.key, matching === 'strict' ? 0 : 2 * radius);
      return [identifier, peers.map((peer) => required(byPeer.get(peer), 'a peer of the ring'))];
    }),
  );

  const bidOf = (executor: Executor, { source, item }: Cq): Bid => {
    // The paper's cache holds items. Ours holds whole sources, as a fetch serves every item.
    const items = executor.items.get(source.index) ?? 0;
    const cached = (grouping === 'buckets' ? items : items & (1 << item)) !== 0;
    return {
      peer: executor.peer,
      donation: executor.donation,
      load: without === 'PLF' ? 0 : executorLoad(executor) / MAX_LOAD,
      cached: without !== 'CAF' && cached,
      pingMs: without === 'SDF' ? PING_MEAN_MS : workload.pingMs(executor.index, source.index),
    };
  };

  const weights = { ...DEFAULT_WEIGHTS, threshold };
  // The workload was drawn from this seed, so random matching needs a different one.
  const random = seededRandom(workload.seed + 2 ** 32);

  return (cq, owner) => {
    const neighbours = required(neighbourLists.get(owner), "the owner's neighbour list");
    const bids = neighbours.map((executor) => bidOf(executor, cq));
    const chosen =
      matching === 'random'
        ? chooseAtRandom(bids, random)
        : chooseExecutor(bids, cq.source.fetchKey, weights);
    return chosen && neighbours[bids.indexOf(chosen)];
  };
}
