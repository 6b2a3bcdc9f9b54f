// Relaxed matching: which peer of the owner's neighbour list executes a CQ (thesis 2.3.2.3).
import type { PeerId } from '../dht/identifiers.ts';
import { fractionOf } from '../runtime/hash.ts';
import { pick, type Random } from '../runtime/random.ts';

export interface Bid {
  readonly peer: PeerId;
  readonly donation: number;
  /** A fraction of the paper's MAX_LOAD: 1 is full. */
  readonly load: number;
  /** Whether the peer already fetches the source. */
  readonly cached: boolean;
  readonly pingMs?: number;
}

export interface Weights {
  /** The paper's w: how much nearness to the source counts beside the cache. */
  readonly distance: number;
  /** The paper's thresh: a load up to this does not count against a peer. */
  readonly threshold: number;
}

export const DEFAULT_WEIGHTS: Weights = { distance: 10, threshold: 0.5 };

/** Below this, differences are noise, and on a LAN they would outweigh the cache. */
const PING_FLOOR_MS = 10;

/** How far a measurement may be off before rematching believes it. */
const LOAD_MARGIN = 0.1;
const PING_MARGIN_FACTOR = 1.5;

/**
 * Optimized relaxed matching. The order of the bids does not matter, so owners that match at the
 * same moment agree. It never refuses: leave out the peers that must not be chosen.
 */
export function chooseExecutor(
  bids: readonly Bid[],
  fetchKey: string,
  weights: Weights = DEFAULT_WEIGHTS,
): Bid | undefined {
  const unknownPingMs = bestPingMs(bids);
  let best: Bid[] = [];
  let bestUtility = Number.NEGATIVE_INFINITY;

  for (const bid of bids) {
    const value = utility(bid.load, bid.cached, bid.pingMs ?? unknownPingMs, weights);
    if (value > bestUtility) {
      best = [bid];
      bestUtility = value;
    } else if (value === bestUtility) {
      best.push(bid);
    }
  }
  return best.length > 1 ? rendezvous(best, fetchKey) : best[0];
}

/** Random relaxed matching, the paper's baseline. */
export function chooseAtRandom(bids: readonly Bid[], random: Random): Bid | undefined {
  return pick(random, bids);
}

/**
 * Whether running work should move. In both bids, `load` includes that work and `cached` leaves it
 * out. Ask this of every other bid, and choose among those that pass.
 *
 * Work moves towards the winner of the rendezvous hash as soon as that peer is as good, and away
 * from it only for a peer that is better beyond doubt. The gap between the two is the hysteresis.
 */
export function shouldMove(incumbent: Bid, challenger: Bid, fetchKey: string): boolean {
  if (incumbent.peer === challenger.peer) return false;

  // Two peers that fetch the source anyway must agree on one, however near each of them is.
  const unknownPingMs = bestPingMs([incumbent, challenger]);
  const pingOf = (bid: Bid): number =>
    incumbent.cached && challenger.cached ? 0 : (bid.pingMs ?? unknownPingMs);

  const incumbentAtBest = utility(
    incumbent.load - LOAD_MARGIN,
    incumbent.cached,
    pingOf(incumbent) / PING_MARGIN_FACTOR - PING_FLOOR_MS,
  );
  const challengerAtWorst = utility(
    challenger.load + LOAD_MARGIN,
    challenger.cached,
    pingOf(challenger) * PING_MARGIN_FACTOR,
  );
  if (challengerAtWorst > incumbentAtBest) return true;

  const measured = (bid: Bid): number => utility(bid.load, bid.cached, pingOf(bid));
  return (
    measured(challenger) >= measured(incumbent) &&
    rendezvous([incumbent, challenger], fetchKey) === challenger
  );
}

/** PLF × (CAF + w × SDF). */
function utility(
  load: number,
  cached: boolean,
  pingMs: number,
  weights: Weights = DEFAULT_WEIGHTS,
): number {
  // PLF is negative here, and the product would prefer the peer that is worst in all else.
  if (load >= 1) return 1 - load;

  const loadFactor = load <= weights.threshold ? 1 : 1 - load;
  return loadFactor * (Number(cached) + weights.distance / Math.max(pingMs, PING_FLOOR_MS));
}

/** A peer that has not met the source yet gets this ping, or it would never be given the chance. */
function bestPingMs(bids: readonly Bid[]): number {
  let best = Number.POSITIVE_INFINITY;
  for (const { pingMs } of bids) if (pingMs !== undefined && pingMs < best) best = pingMs;
  return Number.isFinite(best) ? best : 0;
}

/** Each peer wins a share of all fetch keys in proportion to its donation. */
function rendezvous(bids: readonly Bid[], fetchKey: string): Bid | undefined {
  let winner: Bid | undefined;
  let highest = Number.NEGATIVE_INFINITY;

  for (const bid of bids) {
    const score = bid.donation / -Math.log(fractionOf('rendezvous', fetchKey, bid.peer));
    if (score > highest) {
      winner = bid;
      highest = score;
    }
  }
  return winner;
}
