// Pair tests and CPU time under the three join policies, among objects and fences that walk.

import { Query, type QueryOptions } from '../../src/operators/query/query.ts';
import { hashOf } from '../../src/runtime/hash.ts';
import { seededRandom } from '../../src/runtime/random.ts';
import { planQuery } from '../../src/sql/planner.ts';
import { cpuSecondsOf, rounded } from '../support/measure.ts';
import {
  carOf,
  drive,
  IN_CIRCLES,
  type Mover,
  PLENTY_BYTES,
  scatter,
  spatialOf,
  zoneOf,
} from './world.ts';

const SIDE = 100_000;
const BATCH_SECONDS = 5;
const BATCHES = 30;
const MOVING_SHARE = 0.2;
const WALKING_METRES_PER_SECOND = 2;

interface Cost {
  readonly pairTests: number;
  readonly cpuSeconds: number;
}

export function policies(): object {
  const digests = new Set<string>();
  const [clock, incremental, hot] = [
    measure('clock', digests),
    measure('incremental', digests),
    measure('hot', digests),
  ];
  if (digests.size > 1) throw new Error('The join policies disagree.');

  const met = hot.pairTests < incremental.pairTests && incremental.pairTests < clock.pairTests;
  return { batches: BATCHES, clock, incremental, hot, met };
}

/** The first batch loads everything, alike under all policies, and is not counted. */
function measure(joinPolicy: QueryOptions['joinPolicy'], digests: Set<string>): Cost {
  const random = seededRandom(3);
  const cars = scatter(random, 100_000, SIDE, WALKING_METRES_PER_SECOND);
  const zones = scatter(random, 10_000, SIDE, WALKING_METRES_PER_SECOND);
  const batchMs = BATCH_SECONDS * 1000;
  const query = new Query(planQuery(IN_CIRCLES), {
    joinPolicy,
    batchMs,
    memoryBytes: PLENTY_BYTES,
  });

  let [cpuSeconds, loadingTests, digest] = [0, 0, ''];
  for (let batch = 0; batch <= BATCHES; batch++) {
    const time = batch * batchMs;
    const moved = (all: readonly Mover[]): Mover[] =>
      all
        .filter(() => batch === 0 || random() < MOVING_SHARE)
        .map((mover) => drive(mover, BATCH_SECONDS, SIDE));
    const carRows = moved(cars).map((car) => carOf(car, time));
    const zoneRows = moved(zones).map((zone) => zoneOf(zone, 1000, time));

    const outputs: object[][] = [];
    const seconds = cpuSecondsOf(() => {
      outputs.push(query.push('cars', carRows), query.push('zones', zoneRows));
      outputs.push(query.advance('cars', time + batchMs), query.advance('zones', time + batchMs));
    });

    const changes = outputs.flat().map((row) => JSON.stringify(row));
    digest = hashOf(digest, changes.sort().join());
    if (batch === 0) loadingTests = spatialOf(query).pairTests;
    else cpuSeconds += seconds;
  }

  digests.add(digest);
  return { pairTests: spatialOf(query).pairTests - loadingTests, cpuSeconds: rounded(cpuSeconds) };
}
