// Joins under overload, against random dropping, random eviction and unlimited memory.
import { seededRandom } from '../../src/runtime/random.ts';
import type { Bench } from '../support/benchmark.ts';
import { rounded } from '../support/measure.ts';
import { burstOnce } from './burst.ts';
import {
  type KeyedWorkload,
  oneOffKeys,
  repeatingKeys,
  resultsAtRandom,
  resultsUnder,
} from './eviction.ts';
import { optimalityOf } from './greedy.ts';
import { ALIGNED, equalsOracleUnconstrained, gainsOf, LAGGED } from './harvesting.ts';
import { spillOnce } from './spilling.ts';

const SEEDS = [1, 2, 3];
const POLICIES = ['oldest', 'pattern', 'frequency'] as const;

/** A network packet, and a row that is little more than its key. */
const PAYLOAD_CHARS = { packets: 1500, bare: 0 };

type Part = (bench: Bench, seed: number) => object | Promise<object>;

const PARTS: Record<string, Part> = { harvest, greedy, evict, spill: spillOnce, burst: burstOnce };

/** `npm run bench -- shedding harvest spill 7 8` runs only those parts, on those seeds. */
export async function run(bench: Bench): Promise<object> {
  const seeds = bench.args.map(Number).filter(Number.isInteger);
  const names = bench.args.filter((word) => !Number.isInteger(Number(word)));
  const figures: Record<string, object[]> = {};

  for (const name of names.length > 0 ? names : Object.keys(PARTS)) {
    const part = PARTS[name];
    if (!part)
      throw new Error(`There is no part ${name}. Name any of ${Object.keys(PARTS).join(', ')}.`);

    figures[name] = [];
    for (const seed of seeds.length > 0 ? seeds : SEEDS) {
      const own = { seed, ...(await part(bench, seed)) };
      bench.say(`${name} ${JSON.stringify(own)}`);
      figures[name].push(own);
    }
  }
  return figures;
}

function harvest(_bench: Bench, seed: number): object {
  const gain = (deviation: number, leads: readonly number[]): number | undefined => {
    const workload = {
      seed,
      rate: 200,
      seconds: 60,
      deviations: [2, 2, deviation],
      leadsAt: () => leads,
    };
    return gainsOf(workload, [[20, 60]]).map(rounded)[0];
  };

  // At 40 s the leading stream becomes the trailing one. The windows hold both kinds until 60 s.
  const leadsAt = (second: number): readonly number[] => (second < 40 ? LAGGED : [15, 10, 0]);
  const [beforeChange, afterChange] = gainsOf(
    { seed, rate: 200, seconds: 80, deviations: [2, 2, 50], leadsAt },
    [
      [20, 40],
      [60, 80],
    ],
  ).map(rounded);

  return {
    equalsOracle: equalsOracleUnconstrained(seed),
    lagged25: gain(25, LAGGED),
    lagged50: gain(50, LAGGED),
    aligned50: gain(50, ALIGNED),
    lagged1000: gain(1000, LAGGED),
    uncorrelated: gainsOf(
      { seed, rate: 200, seconds: 60, deviations: [1000, 1000, 1000], leadsAt: () => LAGGED },
      [[20, 60]],
    ).map(rounded)[0],
    beforeChange,
    afterChange,
  };
}

function greedy(_bench: Bench, seed: number): object {
  const fractions = [0.05, 0.1, 0.2, 0.3, 0.4, 0.6, 0.8];
  const ratios = optimalityOf(seed, 500, fractions).map(rounded);
  return Object.fromEntries(fractions.map((fraction, at) => [`z=${fraction}`, ratios[at]]));
}

/** The orders that come first in Zipf's ranking decide much, so this pools ten draws of it. */
function patternGain(seed: number): object {
  const draws = Array.from({ length: 10 }, (_, draw) => {
    const workload = oneOffKeys(10 * seed + draw, 2);
    return {
      pattern: resultsUnder(workload, { eviction: 'pattern' }, PAYLOAD_CHARS.packets),
      random: resultsAtRandom(workload, seededRandom(seed)),
    };
  });

  const total = (side: 'pattern' | 'random'): number =>
    draws.reduce((sum, own) => sum + own[side], 0);
  const ratios = draws.map(({ pattern, random }) => rounded(pattern / random));
  return {
    pooled: rounded(total('pattern') / total('random')),
    least: Math.min(...ratios),
    most: Math.max(...ratios),
  };
}

function evict(_bench: Bench, seed: number): object {
  const compare = (workload: KeyedWorkload, hasUniqueKeys: boolean): object => {
    const atRandom = resultsAtRandom(workload, seededRandom(seed));
    const sizes = Object.entries(PAYLOAD_CHARS).map(([name, chars]) => {
      const fixed = POLICIES.map((eviction) => resultsUnder(workload, { eviction }, chars));
      const auto = resultsUnder(workload, {}, chars);
      const purged =
        hasUniqueKeys && resultsUnder(workload, { eviction: 'pattern', uniqueKeys: true }, chars);
      return [
        name,
        {
          ...Object.fromEntries(POLICIES.map((policy, at) => [policy, fixed[at]])),
          purged: purged || undefined,
          auto,
          autoOverBest: rounded(auto / Math.max(...fixed)),
        },
      ];
    });
    return { atRandom, ...Object.fromEntries(sizes) };
  };

  const ample = { ...oneOffKeys(seed, 0, 300), heldRows: 1e6 };
  const oracle = resultsAtRandom(ample, seededRandom(seed));
  return {
    equalsOracle: resultsUnder(ample, { eviction: 'pattern', uniqueKeys: true }, 0) === oracle,
    patternOverRandomAtSkew2: patternGain(seed),
    skew0: compare(oneOffKeys(seed, 0), true),
    skew2: compare(oneOffKeys(seed, 2), true),
    repeating: compare(repeatingKeys(seed), false),
  };
}
