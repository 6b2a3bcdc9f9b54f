// Shedding as the oracle judges it: SOLE's two kinds with a floor, and clusters on convoys.

import { SHED_BUDGET_SHARE } from '../../src/operators/limits.ts';
import type { QueryOptions } from '../../src/operators/query/query.ts';
import { PeercqError } from '../../src/runtime/errors.ts';
import { fractionOf } from '../../src/runtime/hash.ts';
import { seededRandom, shuffled } from '../../src/runtime/random.ts';
import { rounded } from '../support/measure.ts';
import {
  type Car,
  carOf,
  drive,
  fenced,
  IN_BOXES,
  PLENTY_BYTES,
  pushAll,
  roundOf,
  Shown,
  scatter,
  type Timed,
  type Verdict,
  type Zone,
  zoneOf,
} from './world.ts';

const ROUNDS = 8;
const SECONDS = 10;
/** The oracle judges this often in each round, so also between an object's reports. */
const CHECKS_PER_ROUND = 2;

interface Workload {
  readonly zones: readonly Timed<Zone>[];
  readonly rounds: readonly (readonly Timed<Car>[])[];
}

interface Outcome extends Verdict {
  readonly peakBytes: number;
}

/** Means over all checks, but the least `worstRecall`. Only the cars that pass `isFed` are pushed. */
function play(
  { zones, rounds }: Workload,
  options: QueryOptions,
  isFed: (car: Car) => boolean = () => true,
): Outcome {
  const query = fenced(IN_BOXES, zones, options);
  const shown = new Shown();
  const cars = new Map<number, Car>();
  const verdicts: Verdict[] = [];
  let peakBytes = 0;

  for (const round of rounds) {
    const size = round.length / CHECKS_PER_ROUND;
    for (let start = 0; start < round.length; start += size) {
      const rows = round.slice(start, start + size);
      for (const { data } of rows) cars.set(data.id, data);

      const fed = rows.filter(({ data }) => isFed(data));
      pushAll(query, 'cars', fed, (changes) => {
        shown.apply(changes);
        peakBytes = Math.max(peakBytes, query.bytes);
      });
      shown.apply(query.advance('cars', rows.at(-1)?.time ?? 0));
      verdicts.push(
        shown.judge(
          [...cars.values()],
          zones.map(({ data }) => data),
        ),
      );
    }
  }

  const mean = (figure: 'recall' | 'f1'): number =>
    rounded(verdicts.reduce((sum, verdict) => sum + verdict[figure], 0) / verdicts.length);
  const worstRecall = rounded(Math.min(...verdicts.map((verdict) => verdict.worstRecall)));
  return { recall: mean('recall'), f1: mean('f1'), worstRecall, peakBytes };
}

/** Nothing, if the query refuses to run with the operator held to so many bytes. */
function playWithin(workload: Workload, bytes: number, options: QueryOptions): Outcome | undefined {
  try {
    return play(workload, { ...options, overflow: 'shed', memoryBytes: bytes / SHED_BUDGET_SHARE });
  } catch (error) {
    if (error instanceof PeercqError && error.code === 'refused') return undefined;
    throw error;
  }
}

/** For each kind and floor: the least memory, in steps of 5% and down to half, that it runs in. */
export function floors(): object {
  const random = seededRandom(4);
  const land = { side: 100_000, seconds: SECONDS };
  const zones = scatter(random, 1000, land.side, 0).map((site) => zoneOf(site, 5000, 0));
  const movers = scatter(random, 20_000, land.side, 30);
  const rounds = Array.from({ length: ROUNDS }, (_, round) => roundOf(movers, round + 1, land));
  const workload = { zones, rounds };
  const needed = play(workload, { memoryBytes: PLENTY_BYTES }).peakBytes;

  const runs = (['objects', 'queries'] as const).flatMap((spatialShedding) =>
    [0.9, 0.5, 0].map((minAccuracy) => {
      for (let percent = 50; percent < 100; percent += 5) {
        const bytes = (needed * percent) / 100;
        const outcome = playWithin(workload, bytes, { spatialShedding, minAccuracy });
        if (!outcome) continue;

        const { recall, worstRecall, peakBytes } = outcome;
        const met = peakBytes <= bytes && worstRecall >= minAccuracy;
        return {
          by: spatialShedding,
          minAccuracy,
          memory: percent / 100,
          recall,
          worstRecall,
          met,
        };
      }
      return { by: spatialShedding, minAccuracy, met: false };
    }),
  );
  return { runs, met: runs.every(({ met }) => met) };
}

/** A hundred convoys of a hundred, each within 100 m of its middle, in no order of reporting. */
function convoyWorkload(): Workload {
  const random = seededRandom(5);
  const side = 30_000;
  const zones = scatter(random, 500, side, 0).map((site) => zoneOf(site, 2000, 0));
  const convoys = scatter(random, 100, side, 30);
  const places = convoys.flatMap((convoy) =>
    Array.from({ length: 100 }, () => {
      const [angle, metres] = [2 * Math.PI * random(), 100 * Math.sqrt(random())];
      return { convoy, dx: metres * Math.cos(angle), dy: metres * Math.sin(angle) };
    }),
  );
  const vehicles = shuffled(random, places);

  const rounds = Array.from({ length: ROUNDS }, (_, round) =>
    vehicles.map(({ convoy, dx, dy }, id) => {
      if (id % 100 === 0) for (const one of convoys) drive(one, SECONDS / 100, side);
      const time = (round + 1) * SECONDS * 1000 + id;
      return carOf({ ...convoy, id, x: convoy.x + dx, y: convoy.y + dy }, time);
    }),
  );
  return { zones, rounds };
}

export function convoys(): object {
  const workload = convoyWorkload();
  const needed = play(workload, { memoryBytes: PLENTY_BYTES }).peakBytes;

  const runs = [0.8, 0.6, 0.5].map((memory) => {
    const bytes = needed * memory;
    const f1Of = (spatialShedding: QueryOptions['spatialShedding']): number => {
      const outcome = playWithin(workload, bytes, { spatialShedding });
      return outcome && outcome.peakBytes <= bytes ? outcome.f1 : 0;
    };
    return {
      memory,
      clusters: f1Of('clusters'),
      objects: f1Of('objects'),
      random: randomF1(workload, bytes),
    };
  });
  return { runs, met: runs.every(({ clusters, random }) => clusters > random) };
}

/** The largest random share of the cars that fits, with only those inside a fence being stored. */
function randomF1(workload: Workload, bytes: number): number {
  const lots = new Map(workload.rounds[0]?.map(({ data }) => [data.id, fractionOf(data.id)]));
  const options = {
    memoryBytes: PLENTY_BYTES,
    maxMetresPerSecond: 0,
    expiries: [{ stream: 'cars', afterMs: 3_600_000 }],
  };

  let [low, high, f1] = [0, 1, 0];
  for (let step = 0; step < 7; step++) {
    const share = (low + high) / 2;
    const outcome = play(workload, options, ({ id }) => (lots.get(id) ?? 0) < share);
    if (outcome.peakBytes <= bytes) [low, f1] = [share, outcome.f1];
    else high = share;
  }
  return f1;
}
