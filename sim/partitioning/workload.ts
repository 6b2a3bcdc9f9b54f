// The peers, CQs and ping times of the paper's experiments (thesis 2.4), drawn from a seed.

import { DONATION_MAX, type RingPeer } from '../../src/dht/identifiers.ts';
import { firstWhere } from '../../src/runtime/collections.ts';
import { type Random, seededRandom } from '../../src/runtime/random.ts';

export const ITEMS_PER_SOURCE = 10;

const DONATION_MEAN = 5;
const DONATION_DEVIATION = 1.5;
const PING_MIN_MS = 10;
const PING_MAX_MS = 1000;

export const PING_MEAN_MS = (PING_MIN_MS + PING_MAX_MS) / 2;

export type Interest = 'normal' | 'zipf';

export interface WorkloadSettings {
  readonly seed: number;
  readonly peers: number;
  readonly cqs: number;
  readonly sources: number;
  readonly interest: Interest;
}

export interface Source {
  readonly index: number;
  readonly fetchKey: string;
}

export interface Cq {
  readonly source: Source;
  readonly item: number;
}

export interface Workload {
  readonly seed: number;
  readonly donors: readonly RingPeer[];
  /** In the order of posting. */
  readonly cqs: readonly Cq[];
  /** Takes the indexes of a donor and of a source. */
  pingMs(peer: number, source: number): number;
}

export function drawWorkload(settings: WorkloadSettings): Workload {
  const { seed } = settings;
  const random = seededRandom(seed);
  const salt = Math.floor(random() * 2 ** 32);

  const donors = Array.from({ length: settings.peers }, (_, index): RingPeer => {
    const donation = Math.round(normal(random, DONATION_MEAN, DONATION_DEVIATION));
    return {
      peer: `peer-${seed}-${index}`,
      donation: Math.min(DONATION_MAX, Math.max(1, donation)),
    };
  });

  const drawIndex = INTERESTS[settings.interest](random, settings.sources);
  const sources = new Map<number, Source>();
  const cqs = Array.from({ length: settings.cqs }, (): Cq => {
    const index = drawIndex();
    const source = sources.get(index) ?? { index, fetchKey: `source-${seed}-${index}` };
    sources.set(index, source);
    return { source, item: Math.floor(random() * ITEMS_PER_SOURCE) };
  });

  // A table of every pair would take gigabytes.
  const pingMs = (peer: number, source: number): number =>
    PING_MIN_MS + (PING_MAX_MS - PING_MIN_MS) * (mix(mix(peer ^ salt) + source) / 2 ** 32);

  return { seed, donors, cqs, pingMs };
}

/** Each makes a function that draws the index of a source. */
const INTERESTS: Record<Interest, (random: Random, sources: number) => () => number> = {
  normal: (random, sources) => () => {
    for (;;) {
      const index = Math.floor(normal(random, sources / 2, sources / 6));
      if (index >= 0 && index < sources) return index;
    }
  },

  zipf(random: Random, sources: number): () => number {
    let total = 0;
    const cumulative = Float64Array.from({ length: sources }, (_, index) => {
      total += 1 / (index + 1);
      return total;
    });
    return () => countBelow(cumulative, random() * total);
  },
};

export function countBelow(sorted: Float64Array, value: number): number {
  return firstWhere(sorted, (other) => other >= value);
}

/** The Box-Muller transform. */
function normal(random: Random, mean: number, deviation: number): number {
  const radius = Math.sqrt(-2 * Math.log(1 - random()));
  return mean + deviation * radius * Math.cos(2 * Math.PI * random());
}

/** MurmurHash3's finalizer, which spreads nearby numbers over all 32 bits. */
function mix(value: number): number {
  const first = Math.imul(value ^ (value >>> 16), 0x85ebca6b);
  const second = Math.imul(first ^ (first >>> 13), 0xc2b2ae35);
  return (second ^ (second >>> 16)) >>> 0;
}
