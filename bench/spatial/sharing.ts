// What 1,000 separate queries store with one buffer between them, and with a buffer each.
import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import { Query } from '../../src/operators/query/query.ts';
import { buffersOf } from '../../src/operators/spatial/objects/object-buffer.ts';
import { MemoryStores } from '../../src/operators/store/memory-stores.ts';
import { seededRandom } from '../../src/runtime/random.ts';
import { planQuery } from '../../src/sql/planner.ts';
import { rounded } from '../support/measure.ts';
import { roundOf, scatter, spatialOf, zoneOf } from './world.ts';

const QUERIES = 1000;
const OBJECTS = 10_000;
const LAND = { side: 100_000, seconds: 10 };
/** A tenth of the land's side, so 1% of its area. */
const FENCE_METRES = 10_000;
const LEAST_RATIO = 5;

export function sharing(): object {
  const [shared, apart] = [measure('cars'), measure(undefined)];
  if (shared.changes !== apart.changes) throw new Error('Sharing changed the answers.');

  return {
    queries: QUERIES,
    objects: OBJECTS,
    storedShared: shared.stored,
    storedApart: apart.stored,
    ratio: rounded(apart.stored / shared.stored),
    heapMbShared: shared.heapMb,
    heapMbApart: apart.heapMb,
    met: apart.stored >= LEAST_RATIO * shared.stored,
  };
}

function heapBytes(): number {
  setFlagsFromString('--expose-gc');
  runInNewContext('gc()');
  return process.memoryUsage().heapUsed;
}

/** Queries share only if they name their source. */
function measure(source: string | undefined): Record<'stored' | 'changes' | 'heapMb', number> {
  const random = seededRandom(2);
  const stores = new MemoryStores();
  const queries = scatter(random, QUERIES, LAND.side - FENCE_METRES, 0).map((corner) => {
    const middle = { ...corner, x: corner.x + FENCE_METRES / 2, y: corner.y + FENCE_METRES / 2 };
    const { west, south, east, north } = zoneOf(middle, FENCE_METRES, 0).data;
    const sql = `SELECT id FROM cars [LATEST BY id] WHERE ST_Within(ST_Point(lon, lat), ST_MakeEnvelope(${[west, south, east, north]}))`;
    return new Query(planQuery(sql), { stores, streams: { cars: { source } } });
  });

  const movers = scatter(random, OBJECTS, LAND.side, 30);
  const before = heapBytes();
  let changes = 0;
  for (const round of [1, 2]) {
    const rows = roundOf(movers, round, LAND);
    for (const query of queries) changes += query.push('cars', rows).length;
  }

  const heapMb = rounded((heapBytes() - before) / 2 ** 20);
  const held = queries.reduce((sum, query) => sum + spatialOf(query).objects, 0);
  return { stored: source === undefined ? held : buffersOf(stores).size, changes, heapMb };
}
