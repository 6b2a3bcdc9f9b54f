// The paper's worst case: every peer leaves and none joins, while the rest repair (thesis 2.4.4).
import { Ring } from '../../src/dht/ring.ts';
import { seededRandom } from '../../src/runtime/random.ts';
import { countBelow } from '../partitioning/workload.ts';
import type { Progress } from '../report/progress.ts';
import type { FailureModel } from './formula.ts';
import { linkMembers, type Member, type RingNode, unlink } from './shrinking-ring.ts';

export interface PopulationSettings {
  readonly seed: number;
  readonly peers: number;
  readonly cqs: number;
  readonly identifiers: number;
}

/** The overlay before anyone leaves. Many runs can start from one. */
export interface Population {
  readonly seed: number;
  readonly ring: Ring;
  /** Each CQ's ring key as a fraction of the circle, in order. They are not grouped. */
  readonly cqPositions: Float64Array;
}

export interface DeadlyFailure {
  /** How many peers had left by then, this one included. */
  readonly departures: number;
  readonly lostCqs: number;
}

export interface History {
  readonly departures: number;
  readonly deadlyFailures: readonly DeadlyFailure[];
}

export function drawPopulation({ seed, peers, cqs, identifiers }: PopulationSettings): Population {
  const donors = Array.from({ length: peers }, (_, index) => ({
    peer: `peer-${seed}-${index}`,
    donation: identifiers,
  }));
  const cqPositions = Float64Array.from({ length: cqs }, seededRandom(seed)).sort();
  return { seed, ring: Ring.of(donors), cqPositions };
}

/**
 * A CQ is held by the live peers of its replication list. A peer that fails stays in its lists for
 * the recovery time, and then the next peer takes its place and a copy. One that leaves in good
 * order is replaced at once. The run ends with one list's worth of peers, which nobody can replace.
 */
export function runDepartures(
  population: Population,
  { rf, failProbability, recoveryTimeMs, serviceTimeMs }: Omit<FailureModel, 'identifiers'>,
  progress: Progress,
): History {
  // The population was drawn from this seed, so the departures need a different one.
  const random = seededRandom(population.seed + 2 ** 32);
  const departures = linkMembers(population.ring)
    .map((member) => ({
      member,
      atMs: -serviceTimeMs * Math.log(1 - random()),
      fails: random() < failProbability,
    }))
    .sort((a, b) => a.atMs - b.atMs)
    .slice(0, -(rf + 1));

  const lose = lossCounter(population.cqPositions);
  const recoveries = new Map<Member, number>();
  const deadlyFailures: DeadlyFailure[] = [];

  for (const [index, { member, atMs, fails }] of departures.entries()) {
    progress('Peers leaving', index / departures.length);

    // A map keeps its order, and so these are in order of time.
    for (const [failed, dueMs] of recoveries) {
      if (dueMs > atMs) break;
      unlink(failed);
      recoveries.delete(failed);
    }

    if (!fails) {
      unlink(member);
      continue;
    }

    member.failed = true;
    recoveries.set(member, atMs + recoveryTimeMs);
    const lostCqs = orphanedBy(member, rf).reduce((sum, node) => sum + lose(node), 0);
    if (lostCqs > 0) deadlyFailures.push({ departures: index + 1, lostCqs });
  }
  return { departures: departures.length, deadlyFailures };
}

/** The identifiers whose replication list this peer was the last live member of. */
function orphanedBy(member: Member, rf: number): RingNode[] {
  const owners = new Set(member.nodes);

  // Such a list lies in an unbroken run of failed peers, within rf peers of this one.
  for (const start of member.nodes) {
    for (const side of ['left', 'right'] as const) {
      const passed = new Set([member]);
      for (let node = start[side]; node.member.failed; node = node[side]) {
        if (passed.add(node.member).size > rf + 1) break;
        owners.add(node);
      }
    }
  }
  return [...owners].filter((owner) => owner.replicationList(rf).every(({ failed }) => failed));
}

/**
 * Makes a function that marks an identifier's CQs as lost, and returns how many were not lost
 * before.
 */
function lossCounter(cqPositions: Float64Array): (owner: RingNode) => number {
  const lost = new Uint8Array(cqPositions.length);

  return (owner) => {
    const { from, to } = owner.arc();
    const end = countBelow(cqPositions, to) + (to < from ? lost.length : 0);
    let count = 0;
    for (let index = countBelow(cqPositions, from); index < end; index++) {
      if (lost[index % lost.length] === 0) count++;
      lost[index % lost.length] = 1;
    }
    return count;
  };
}
