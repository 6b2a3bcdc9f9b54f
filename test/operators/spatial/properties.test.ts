import { describe, expect, test } from 'vitest';
import { buffersOf } from '../../../src/operators/spatial/objects/object-buffer.ts';
import { MemoryStores } from '../../../src/operators/store/memory-stores.ts';
import { pick, seededRandom } from '../../../src/runtime/random.ts';
import { nodesOf } from '../../../src/sql/plan/plan.ts';
import { multiset, queryOf, restored, stateOf } from '../../support/streams.ts';
import { Answer } from './oracle.ts';
import { QUERY_KINDS, randomScene, stepsOf } from './scenes.ts';

const seeds = (each) => Array.from({ length: each * QUERY_KINDS }, (_, seed) => seed);
const isSpatial = (query) => nodesOf(query.plan.root).some(({ kind }) => kind === 'spatial');
const spatialOf = (node) => node.spatial ?? node.inputs.map(spatialOf).find(Boolean);

/** The same query, in words that the planner does not take for a spatial one. */
function disguised(sql) {
  const call = String.raw`\((?:[^()]|\((?:[^()]|\([^()]*\))*\))*\)`;
  const pattern = new RegExp(`ST_(?:DWithin|Within|Contains|Intersects|Distance)${call}`, 'g');
  return sql.replace(pattern, (text) => `coalesce(${text}, NULL)`);
}

/** Settings under which objects are discarded or shed. */
function lossy({ sql, settings, random }) {
  const mayCluster = !/\*\s*FROM|ORDER BY|\] o /.test(sql);
  const speed = settings.expiries && { maxMetresPerSecond: pick(random, [500, 5000]) };
  const shedding = pick(random, [
    { spatialShedding: 'objects' },
    { spatialShedding: 'queries' },
    { minAccuracy: 0.3 },
    { spatialShedding: mayCluster ? 'clusters' : 'objects' },
    { spatialShedding: mayCluster ? 'clusters' : 'queries' },
  ]);
  if (speed && random() < 0.5) return { ...settings, ...speed };
  return { ...settings, ...shedding, overflow: 'shed', memoryBytes: 40_000 + 40_000 * random() };
}

/** What a call gives, or that it found the memory too small. */
function outcomeOf(call) {
  try {
    return call();
  } catch (error) {
    if (error.code !== 'refused') throw error;
    return undefined;
  }
}

describe('random spatial queries', () => {
  test('equal the oracle at every step, under every join policy', () => {
    const answered = Array(QUERY_KINDS).fill(0);
    for (const seed of seeds(40)) {
      const { sql, settings, arrivals, answerAt, context } = randomScene(seed);
      const query = queryOf(sql, settings);
      const answer = new Answer();
      expect(isSpatial(query), context).toBe(true);

      for (const { now, run } of stepsOf(arrivals)) {
        const { texts } = answer.apply(run(query));
        expect(texts.join('\n'), `${context} at ${now}`).toBe(multiset(answerAt(now)).join('\n'));
        if (texts.length > 0) answered[seed % QUERY_KINDS]++;
      }
      expect(query.exact).toBe(true);
    }
    expect(Math.min(...answered)).toBeGreaterThan(500);
  });

  test('equal the oracle with enough objects to split and merge the index', () => {
    for (const seed of seeds(2).filter((seed) => seed % QUERY_KINDS !== 8)) {
      const scene = randomScene(seed, { rows: 900, objects: 250 });
      const query = queryOf(scene.sql, scene.settings);
      const answer = new Answer();

      for (const [index, { now, run }] of stepsOf(scene.arrivals).entries()) {
        answer.apply(run(query));
        if (index % 50 === 49) {
          expect(answer.texts, scene.context).toEqual(multiset(scene.answerAt(now)));
        }
      }
    }
  });

  test('give the changes that the general operators give, ties and the last batch included', () => {
    for (const seed of seeds(12)) {
      const { sql: ordered, settings, arrivals, context } = randomScene(seed);
      const sql = ordered.replace(/, (?:c\.)?id LIMIT/, ' LIMIT');
      const spatial = queryOf(sql, settings);
      const general = queryOf(disguised(sql), { ...settings, joinPolicy: undefined });
      expect(isSpatial(general), context).toBe(false);

      const steps = stepsOf(arrivals).slice(0, -1);
      for (const run of [...steps.map(({ run }) => run), (query) => query.end()]) {
        expect(multiset(run(spatial)).join('\n'), context).toBe(multiset(run(general)).join('\n'));
      }
    }
  });

  test('give them too for fences as large as the world, and places right on their outlines', () => {
    const [CAR, ZONE] = ['c', 'z'].map((table) => `ST_Point(${table}.lon, ${table}.lat)`);
    const BOX = 'ST_MakeEnvelope(z.lon, z.lat, z.east, z.north)';
    const endings = [
      `WHERE ST_Within(${CAR}, ${BOX})`,
      `WHERE ST_Intersects(${CAR}, ${BOX})`,
      `WHERE ST_DWithin(${CAR}, ${BOX}, z.r / 10)`,
      `WHERE ST_DWithin(${CAR}, ${ZONE}, z.r)`,
      `WHERE ST_Distance(${CAR}, ${ZONE}) < ST_Distance(${ZONE}, ST_Point(z.east, z.north))`,
      `ORDER BY ST_Distance(${CAR}, ${ZONE}) LIMIT 7`,
    ];

    for (const seed of seeds(3)) {
      const random = seededRandom(seed);
      const lattice = (most) => 30 * Math.round(((2 * random() - 1) * most) / 30);
      const nudge = () => pick(random, [0, 0, 0, 1e-9, 0.01, -0.01]);
      const places = new Map();
      const arrivals = Array.from({ length: 200 }, (_, time) => {
        const stream = random() < 0.15 ? 'zones' : 'cars';
        const id = stream + Math.floor(random() * (stream === 'zones' ? 3 : 60));
        if (!places.has(id) || random() < 0.4) places.set(id, [180, 90, 180, 90].map(lattice));

        const [lon, lat, east, north] = places.get(id);
        const r = Math.abs(east) * 120_000;
        return {
          stream,
          time,
          data: { id, lon: lon + nudge(), lat: lat + nudge(), east, north, r },
        };
      });

      const sql = `SELECT c.id, z.id AS zone FROM zones [LATEST BY id] z, cars [LATEST BY id] c ${endings[seed % endings.length]}`;
      const spatial = queryOf(sql, { joinPolicy: pick(random, ['hot', 'incremental']) });
      const general = queryOf(disguised(sql));
      for (const { run } of stepsOf(arrivals)) {
        expect(multiset(run(spatial)).join(), `seed ${seed}`).toBe(multiset(run(general)).join());
      }
    }
  });

  test('give the same rows in the same order however their input is batched', () => {
    for (const seed of seeds(6)) {
      const { sql, settings, arrivals, context } = randomScene(seed);
      const [whole, singly] = [queryOf(sql, settings), queryOf(sql, settings)];
      const { streams } = whole.plan;

      const own = (name) => arrivals.filter(({ stream }) => stream === name);
      const read = arrivals.filter(({ stream }) => streams.includes(stream));
      expect(
        [...streams.flatMap((name) => whole.push(name, own(name))), ...whole.end()],
        context,
      ).toEqual([...read.flatMap((row) => singly.push(row.stream, [row])), ...singly.end()]);
    }
  });

  test('equal the oracle whenever they say that they are exact, though they discard and shed', () => {
    const seen = { wrong: 0, exactAgain: 0, shed: 0 };
    for (const seed of seeds(14)) {
      const scene = randomScene(seed, { rows: 300, objects: 90 });
      const query = queryOf(scene.sql, lossy(scene));
      const answer = new Answer();
      let wasInexact = false;

      for (const [index, { now, run }] of stepsOf(scene.arrivals).entries()) {
        const changes = outcomeOf(() => run(query));
        if (!changes) break;

        answer.apply(changes);
        wasInexact ||= !query.exact;
        if (index % 4 > 0) continue;

        const isRight = answer.texts.join() === multiset(scene.answerAt(now)).join();
        expect(isRight || !query.exact, `${scene.context} at ${now}`).toBe(true);
        seen.wrong += Number(!isRight);
        seen.exactAgain += Number(wasInexact && query.exact);
      }
      seen.shed += Number(spatialOf(query.statistics().plan).shed > 0);
    }
    expect(Math.min(...Object.values(seen)), JSON.stringify(seen)).toBeGreaterThan(10);
  });

  test('go on exactly as they would have, after an export and import at any point', () => {
    for (const seed of seeds(12)) {
      const scene = randomScene(seed, seed % 5 < 3 ? { rows: 220, objects: 90 } : { rows: 80 });
      const { random, context } = scene;
      const isGeneral = seed % 5 === 4;
      const sql = isGeneral ? disguised(scene.sql) : scene.sql;
      const settings =
        seed % 5 < 3
          ? lossy(scene)
          : { ...scene.settings, ...(isGeneral && { joinPolicy: undefined }) };
      const steady = queryOf(sql, settings);
      let moved = queryOf(sql, settings);

      for (const { run } of stepsOf(scene.arrivals)) {
        if (random() < 0.08) {
          const state = JSON.stringify(stateOf(moved));
          expect(state, context).toBe(JSON.stringify(stateOf(steady)));
          moved = queryOf(sql, settings);
          restored(moved, JSON.parse(state));
          expect(JSON.stringify(moved.statistics()), context).toBe(
            JSON.stringify(steady.statistics()),
          );
        }

        const [actual, expected] = [moved, steady].map((query) =>
          JSON.stringify(outcomeOf(() => [run(query), query.exact, query.bytes])),
        );
        expect(actual, context).toBe(expected);
        if (!expected) break;
      }
    }
  });

  test('give the same rows and state whether or not they share their objects', () => {
    for (const seed of seeds(4)) {
      const scene = randomScene(seed, { rows: 160, objects: 60 });
      const { random, context } = scene;
      const stores = new MemoryStores();
      const shared = { stores, streams: { cars: { source: 'cars' }, zones: { source: 'zones' } } };
      const other = randomScene(seed + QUERY_KINDS * 1000 + 5).sql;
      const steps = stepsOf(scene.arrivals);

      // One keeps up, one lags, one starts late, one misses rows, and one asks something else.
      const members = [
        [scene.sql, scene.settings, (index) => index],
        [scene.sql, scene.settings, (index) => index - 9],
        [scene.sql, scene.settings, (index) => (index > 20 ? index : -1)],
        [scene.sql, scene.settings, (index) => (random() < 0.8 ? index : -1)],
        [other, { expiries: scene.settings.expiries }, (index) => index],
      ].map(([sql, settings, stepAt]) => {
        const start = () => queryOf(sql, { ...settings, ...shared });
        return { stepAt, start, sharing: start(), alone: queryOf(sql, settings) };
      });

      for (const index of steps.keys()) {
        for (const member of members) {
          if (random() < 0.02) {
            const state = JSON.parse(JSON.stringify(stateOf(member.sharing)));
            member.sharing.close();
            member.sharing = member.start();
            restored(member.sharing, state);
          }
          const run = steps[member.stepAt(index)]?.run ?? (() => []);
          expect(JSON.stringify(run(member.sharing)), context).toBe(
            JSON.stringify(run(member.alone)),
          );
        }
      }

      for (const { sharing, alone } of members) {
        expect(JSON.stringify(stateOf(sharing)), context).toBe(JSON.stringify(stateOf(alone)));
        sharing.close();
      }
      expect(buffersOf(stores).size).toBe(0);
    }
  });
});
