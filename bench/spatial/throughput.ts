// Position updates per CPU-second through a whole query, beside one rbush lookup for each.
import RBush from 'rbush';
import { seededRandom } from '../../src/runtime/random.ts';
import { cpuSecondsOf, rounded } from '../support/measure.ts';
import {
  fenced,
  IN_BOXES,
  IN_CIRCLES,
  PLENTY_BYTES,
  pushAll,
  roundOf,
  Shown,
  scatter,
  zoneOf,
} from './world.ts';

const OBJECTS = 100_000;
const FENCES = 10_000;
const LAND = { side: 100_000, seconds: 10 };
const ROUNDS = 7;
const LEAST_UPDATES_PER_CPU_SECOND = 200_000;

export function throughput(): object {
  const [boxes, circles] = [measure(IN_BOXES), measure(IN_CIRCLES)];
  if (boxes.pairs !== boxes.rbushPairs) throw new Error('The query and rbush disagree.');

  return {
    objects: OBJECTS,
    fences: FENCES,
    boxUpdatesPerCpuSecond: boxes.perSecond,
    circleUpdatesPerCpuSecond: circles.perSecond,
    rbushLookupsPerCpuSecond: boxes.rbushPerSecond,
    changesPerUpdate: boxes.changesPerUpdate,
    met: Math.min(boxes.perSecond, circles.perSecond) >= LEAST_UPDATES_PER_CPU_SECOND,
  };
}

type Figure = 'perSecond' | 'rbushPerSecond' | 'changesPerUpdate' | 'pairs' | 'rbushPairs';

/** The first round loads the objects, and is not counted. */
function measure(sql: string): Record<Figure, number> {
  const random = seededRandom(1);
  const zones = scatter(random, FENCES, LAND.side, 0).map((site) => zoneOf(site, 1000, 0));
  const movers = scatter(random, OBJECTS, LAND.side, 30);
  const query = fenced(sql, zones, { memoryBytes: PLENTY_BYTES });
  const tree = new RBush().load(
    zones.map(({ data }) => ({
      minX: data.west,
      minY: data.south,
      maxX: data.east,
      maxY: data.north,
    })),
  );

  const shown = new Shown();
  let [seconds, rbushSeconds, changes, rbushPairs] = [0, 0, 0, 0];
  for (let round = 1; round <= 1 + ROUNDS; round++) {
    const rows = roundOf(movers, round, LAND);
    const outputs: Parameters<Shown['apply']>[0][] = [];
    rbushPairs = 0;

    const own = cpuSecondsOf(() => pushAll(query, 'cars', rows, (out) => outputs.push(out)));
    const other = cpuSecondsOf(() => {
      for (const { data } of rows) {
        const { lon, lat } = data;
        rbushPairs += tree.search({ minX: lon, minY: lat, maxX: lon, maxY: lat }).length;
      }
    });

    outputs.forEach(shown.apply);
    if (round === 1) continue;
    seconds += own;
    rbushSeconds += other;
    changes += outputs.flat().length;
  }
  shown.apply(query.end());

  const updates = OBJECTS * ROUNDS;
  return {
    perSecond: rounded(updates / seconds),
    rbushPerSecond: rounded(updates / rbushSeconds),
    changesPerUpdate: rounded(changes / updates),
    pairs: shown.pairs,
    rbushPairs,
  };
}
