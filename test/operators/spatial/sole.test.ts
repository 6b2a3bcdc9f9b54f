import { describe, expect, test } from 'vitest';
import { parseDefinition } from '../../../src/cq/definition.ts';
import { parseSettings } from '../../../src/cq/stream/query-settings.ts';
import { buffersOf } from '../../../src/operators/spatial/objects/object-buffer.ts';
import { MemoryStores } from '../../../src/operators/store/memory-stores.ts';
import { seededRandom } from '../../../src/runtime/random.ts';
import { multiset, queryOf, restored, resultsOf, stateOf, timed } from '../../support/streams.ts';
import { Answer, metres, offset } from './oracle.ts';

const HOME = { lon: 179.99, lat: 60 };
const [CAR, ZONE, ME] = ['c', 'z', 'me'].map((table) => `ST_Point(${table}.lon, ${table}.lat)`);
const ZONES = `SELECT c.id, z.id AS zone FROM cars [LATEST BY id] c JOIN zones [LATEST BY id] z ON ST_DWithin(${CAR}, ${ZONE}, z.r)`;
const AROUND_ME = `SELECT c.id FROM cars [LATEST BY id] me JOIN cars [LATEST BY id] c ON ST_DWithin(${ME}, ${CAR}, 1000) WHERE me.id = 0`;

const settingsOf = (texts) => parseSettings((field) => texts[field]);
const nodesOf = (node) => [node, ...node.inputs.flatMap(nodesOf)];
const operatorOf = (query) => nodesOf(query.statistics().plan).find(({ spatial }) => spatial);
const at = (east, north = 0) => offset(HOME, east, north);

/** Pushes the rows of one moment, and promises that there are no more before the next second. */
function step(query, t, tables) {
  return query.plan.streams.flatMap((name) => [
    ...query.push(name, timed(...(tables[name] ?? []).map((row) => ({ ...row, t })))),
    ...query.advance(name, t + 1000),
  ]);
}

/** Each call gives the next report of everyone: `speed` metres on, in a square of this side. */
function fleetOf(seed, count, side, speed) {
  const random = seededRandom(seed);
  const movers = Array.from({ length: count }, () => [random(), random(), 7 * random()]);
  return (round) =>
    movers.map(([x, y, heading], id) => ({
      id,
      ...at(
        side * x + round * speed * Math.cos(heading),
        side * y + round * speed * Math.sin(heading),
      ),
    }));
}

describe('the planner', () => {
  const FIXED = 'ST_Point(1, 2)';
  const CARS = 'SELECT c.id FROM cars [LATEST BY id] c';

  test.each([
    [ZONES, /^SOLE range on .*; objects c \[LATEST BY c.id\]; fences z \[LATEST BY z.id\]$/],
    [AROUND_ME, /fences me \[LATEST BY me.id\] where me.id = 0; objects c /],
    [`${CARS} ORDER BY ST_Distance(${FIXED}, ${CAR}) LIMIT 3`, /^SOLE 3 nearest by st_distance/],
    [`${CARS}, zones z ORDER BY ST_Distance(${CAR}, ${ZONE}) LIMIT 3`, /fences c .*objects z/],
    [
      `${CARS} WHERE ST_DWithin(${CAR}, ${FIXED}, 9) ORDER BY ST_Distance(${CAR}, ${FIXED}) LIMIT 3`,
      /^SOLE range/,
    ],
    [
      `SELECT c.id FROM cars [NOW] c JOIN zones z ON ST_Within(${CAR}, z.area)`,
      /objects c \[NOW\]/,
    ],
  ])('gives SOLE %s', (sql, detail) => {
    expect(operatorOf(queryOf(sql))).toMatchObject({
      operator: 'spatial',
      detail: expect.stringMatching(detail),
    });
  });

  test.each([
    `${CARS} WHERE NOT ST_DWithin(${CAR}, ${FIXED}, 9)`,
    `${CARS} WHERE ST_DWithin(${CAR}, ${FIXED}, c.reach)`,
    `${CARS} WHERE ST_Distance(${CAR}, ${FIXED}) > 9`,
    `${CARS} ORDER BY ST_Distance(${CAR}, ${FIXED}) DESC LIMIT 3`,
    `${CARS} LEFT JOIN zones [LATEST BY id] z ON ST_Within(${CAR}, z.area)`,
  ])('leaves to the general operators %s', (sql) => {
    expect(operatorOf(queryOf(sql))).toBeUndefined();
  });

  test('looks up each row of [NOW] once, among the fences of its moment', () => {
    const sql = `SELECT c.id, z.id AS zone FROM cars [NOW] c JOIN zones [LATEST BY id] z ON ST_DWithin(${CAR}, ${ZONE}, 500)`;
    const cars = [0, 1, 2, 3].map((t) => ({ t, id: t, ...at(t % 2 === 0 ? 0 : 2000) }));
    const zones = [0, 3].map((t) => ({ t, id: 'z', ...at(t === 0 ? 100 : 1900) }));
    expect(resultsOf(sql, { cars, zones })).toEqual([0, 2, 3].map((id) => ({ id, zone: 'z' })));
  });

  test('finds the nearest of a table to a moving object', () => {
    const sql = `${CARS.replace('c.id', 'z.id')}, zones z ORDER BY ST_Distance(${CAR}, ${ZONE}) LIMIT 1`;
    const zones = [0, 1, 2, 3, 4, 5].map((id) => ({ t: 0, id, ...at(1000 * id) }));
    const cars = [100, 300, 4200].map((east, t) => ({ t: t + 1, id: 'c', ...at(east) }));
    expect(resultsOf(sql, { zones, cars }).map(({ _op, id }) => _op + id)).toEqual([
      '+0',
      '-0',
      '+4',
    ]);
  });
});

describe('settings', () => {
  const PLAIN = 'SELECT id FROM cars [LATEST BY id]';
  const SHED = { overflow: 'shed', 'spatial-shedding': 'clusters' };

  test.each([
    [ZONES, { expire: '5m' }, 'Say which, as in cars=5m'],
    [ZONES, { expire: 'trucks=5m' }, 'Name one of cars, zones'],
    [ZONES, { batch: '0s' }, /short|duration/],
    [ZONES, { 'join-policy': 'clock' }, 'Give batch too'],
    [ZONES, { 'max-speed': '30' }, 'such as 30m/s'],
    [ZONES, { 'max-speed': '30m/s', expire: 'zones=1m' }, 'Give expire for the objects'],
    [ZONES, { 'min-accuracy': '90' }, 'such as 90%'],
    [ZONES, { 'min-accuracy': '90%' }, 'Set overflow to shed'],
    [ZONES, { ...SHED, 'min-accuracy': '90%' }, 'cannot be kept by clusters'],
    [ZONES.replace('c.id,', 'c.*,'), SHED, 'Name them instead of *'],
    [PLAIN, { 'join-policy': 'hot' }, 'this query has none'],
    ['SELECT id FROM cars', { expire: '5m' }, 'this query has none'],
  ])('are refused where they cannot work: %#', (sql, texts, message) => {
    const streams = { cars: 'stream:cars', zones: 'stream:zones' };
    expect(() => queryOf(sql, settingsOf(texts))).toThrow(message);
    expect(() => parseDefinition({ name: 'q', streams, sql, ...texts })).toThrow(message);
  });

  test('speeds are read in four units', () => {
    const speeds = ['10 m/s', '36km/h', '10mph', '10kn'].map(
      (text) => settingsOf({ 'max-speed': text }).maxMetresPerSecond,
    );
    expect(speeds).toEqual([10, 10, 4.4704, 5.1444].map((speed) => expect.closeTo(speed, 3)));
  });

  test('expire ends the rows of any LATEST table, when RANGE would', () => {
    const query = queryOf(PLAIN, settingsOf({ expire: '1s' }));
    expect(step(query, 0, { cars: [{ id: 1 }] })).toEqual([{ _op: '+', id: 1 }]);
    expect(query.advance('cars', 1001)).toEqual([{ _op: '-', id: 1 }]);
  });
});

describe('storage', () => {
  test('with a top speed, few objects are kept and the answer stays exact', () => {
    const query = queryOf(AROUND_ME, settingsOf({ expire: '2s', 'max-speed': '100m/s' }));
    const fleet = fleetOf(1, 400, 10_000, 99);
    const answer = new Answer();

    for (let round = 0; round < 30; round++) {
      const cars = fleet(round);
      answer.apply(step(query, round * 1000, { cars }));
      const near = cars.filter((car) => metres(car, cars[0]) <= 1000).map(({ id }) => ({ id }));
      expect([answer.texts, query.exact]).toEqual([multiset(near), true]);
    }
    expect(answer.texts.length).toBeGreaterThan(3);
    expect(operatorOf(query).spatial.objects).toBeLessThan(60);
  });

  test('a fence that outruns it makes the answer inexact, until all have reported', () => {
    const query = queryOf(AROUND_ME, settingsOf({ expire: '2s', 'max-speed': '10m/s' }));
    const answer = new Answer();
    const [start, far] = [at(0), at(5000)];
    const rounds = [
      [
        { id: 0, ...start },
        { id: 1, ...far },
      ],
      [{ id: 0, ...far }],
    ];
    rounds.push(...Array(3).fill([0, 1].map((id) => ({ id, ...far }))));

    const seen = rounds.map((cars, round) => [
      answer.apply(step(query, round * 1000, { cars })).texts.length,
      query.exact,
    ]);
    expect(seen).toEqual([
      [1, true],
      [1, false],
      [2, false],
      [2, true],
      [2, true],
    ]);
  });

  test('forty queries store each object once, and so does one restored among them', () => {
    const options = { stores: new MemoryStores(), streams: { cars: { source: 'cars' } } };
    const sqlOf = (focal) => AROUND_ME.replace('= 0', `= ${focal}`);
    const queries = Array.from({ length: 40 }, (_, focal) => queryOf(sqlOf(focal), options));
    const rows = timed(...fleetOf(2, 100, 5000, 0)(0));
    for (const query of queries) query.push('cars', rows);
    expect(buffersOf(options.stores).size).toBe(100);

    const successor = queryOf(sqlOf(35), options);
    restored(successor, JSON.parse(JSON.stringify(stateOf(queries[35]))));
    for (const query of queries) query.close();
    expect(buffersOf(options.stores).size).toBe(100);
    expect(operatorOf(successor).spatial.objects).toBe(100);
  });

  test('one report changes few pieces of the exported state', () => {
    const query = queryOf(ZONES);
    const fleet = fleetOf(3, 4000, 5000, 50);
    step(query, 0, { cars: fleet(0), zones: [{ id: 0, r: 900, ...at(0) }] });
    const before = stateOf(query);
    step(query, 1000, { cars: fleet(1).slice(0, 1) });

    const pieces = Object.entries(stateOf(query)).filter(([name]) => name.includes('/objects/'));
    const changed = pieces.filter(
      ([name, piece]) => JSON.stringify(piece) !== JSON.stringify(before[name]),
    );
    expect([pieces.length > 8, changed.length]).toEqual([true, 1]);
  });
});

test('among slow movers, pair tests fall from the clock policy to the incremental to the hot', () => {
  const [cars, zones] = [fleetOf(4, 600, 8000, 3), fleetOf(5, 60, 8000, 3)];
  const [clock, incremental, hot] = ['clock', 'incremental', 'hot'].map((policy) => {
    const query = queryOf(ZONES, settingsOf({ batch: '1s', 'join-policy': policy }));
    for (let round = 0; round < 60; round++) {
      const moved = (fleet) =>
        fleet(round).filter(({ id }) => round === 0 || (id + round) % 4 === 0);
      step(query, round * 1000, {
        cars: moved(cars),
        zones: moved(zones).map((zone) => ({ ...zone, r: 600 })),
      });
    }
    return operatorOf(query).spatial.pairTests;
  });
  expect(hot).toBeLessThan(incremental);
  expect(incremental).toBeLessThan(clock);
});

test('under the hot policy, a fence finds an object that came near while the fence was cold', () => {
  const random = seededRandom(1);
  for (let round = 0; round < 200; round++) {
    const query = queryOf(ZONES, settingsOf({ 'join-policy': 'hot' }));
    const answer = new Answer();
    const [stride, heading] = [5 + 30 * random(), random() < 0.5 ? 1 : -1];
    const zoneAt = (second) => ({ id: 0, r: 500, ...at(0, heading * stride * second) });

    // It appears just beyond the fence, and stands still.
    const car = { id: 0, ...at(0, heading * (500 + stride * (2 + 3 * random()))) };
    for (let second = 0; second < 8; second++) {
      answer.apply(
        step(query, second * 1000, { zones: [zoneAt(second)], cars: second === 2 ? [car] : [] }),
      );
      expect(answer.texts.length).toBe(Number(second >= 2 && metres(car, zoneAt(second)) <= 500));
    }
  }
});

describe('shedding', () => {
  const zones = fleetOf(6, 12, 5000, 0)(0).map((zone) => ({ ...zone, r: 1200 }));
  const dueOf = (cars, zone) => cars.filter((car) => metres(car, zone) <= zone.r);

  /** Checks the cap after each round, and gives the last answer beside the oracle's. */
  function play(fleet, texts, check = () => {}) {
    const query = queryOf(ZONES, settingsOf({ overflow: 'shed', ...texts }));
    const answer = new Answer();
    let result = [];
    for (let round = 0; round < 6; round++) {
      const cars = fleet(round);
      answer.apply(
        step(query, round * 1000, { zones: round === 0 ? zones : [] }).concat(
          step(query, round * 1000 + 1000, { cars }),
        ),
      );
      expect(query.bytes).toBeLessThanOrEqual(0.75 * settingsOf(texts).memoryBytes);

      const { rows } = answer;
      result = zones.map((zone) => {
        const shown = rows.filter((row) => row.zone === zone.id).map(({ id }) => cars[id]);
        const due = dueOf(cars, zone);
        return { zone, shown, due, right: due.filter((car) => shown.includes(car)) };
      });
      check(result);
    }
    const total = (name) => result.reduce((sum, one) => sum + one[name].length, 0);
    return { query, result, f1: (2 * total('right')) / (total('shown') + total('due')) };
  }

  const crowd = fleetOf(7, 1000, 5000, 20);
  const wordy = (round) => crowd(round).map((car) => ({ ...car, note: 'x'.repeat(1000) }));

  test.each(['objects', 'queries'])('by %s keeps the cap and the floor, and only omits', (kind) => {
    const texts = { memory: '1150KB', 'min-accuracy': '60%', 'spatial-shedding': kind };
    const { query, f1 } = play(wordy, texts, (result) => {
      for (const { shown, due, right } of result) {
        expect(right.length).toBe(shown.length);
        expect(right.length).toBeGreaterThanOrEqual(0.6 * due.length);
      }
    });
    expect([f1 < 0.97, query.exact]).toEqual([true, false]);
  });

  test('by objects keeps those in many fences, and by queries those near a middle', () => {
    const fencesOf = (car) => zones.filter((zone) => metres(car, zone) <= zone.r);
    const leastBy = (kind, worth) => {
      const { result } = play(fleetOf(7, 1000, 5000, 0), {
        memory: '300KB',
        'spatial-shedding': kind,
      });
      const shown = result.flatMap((one) => one.shown);
      const shed = result.flatMap(({ due }) => due).filter((car) => !shown.includes(car));
      const mean = (cars) => cars.reduce((sum, car) => sum + worth(car), 0) / cars.length;
      return mean(shown) / mean(shed);
    };
    expect(leastBy('objects', (car) => fencesOf(car).length)).toBeGreaterThan(1.5);
    expect(
      leastBy('queries', (car) => Math.min(...zones.map((zone) => metres(car, zone)))),
    ).toBeLessThan(0.7);
  });

  test('stops with a reason rather than break the floor', () => {
    expect(() => play(wordy, { memory: '500KB', 'min-accuracy': '90%' })).toThrow(
      'lower min-accuracy',
    );
  });

  test('by clusters keeps convoys in the answer, where shedding objects loses them', () => {
    const [leaders, spread] = [fleetOf(8, 20, 5000, 25), fleetOf(9, 50, 80, 0)(0)];
    const convoys = (round) =>
      leaders(round).flatMap(({ id, lon, lat }) =>
        spread.map((car) => ({
          id: id * 50 + car.id,
          lon: lon + car.lon - HOME.lon,
          lat: lat + car.lat - HOME.lat,
        })),
      );
    const [clusters, objects] = ['clusters', 'objects'].map((kind) =>
      play(convoys, { memory: '300KB', 'spatial-shedding': kind }),
    );

    expect(clusters.query.exact).toBe(false);
    expect(clusters.f1).toBeGreaterThan(0.95);
    expect(objects.f1).toBeLessThan(0.9);
  });

  test('is over once the load has passed and the shed objects have expired', () => {
    const query = queryOf(
      ZONES,
      settingsOf({ overflow: 'shed', memory: '300KB', expire: 'cars=3s' }),
    );
    const exacts = [1000, 50, 50, 50, 50, 50].map((count, round) => {
      step(query, round * 1000, {
        zones: round === 0 ? zones : [],
        cars: crowd(round).slice(0, count),
      });
      return query.exact;
    });
    expect([exacts[0], exacts[2], exacts[5]]).toEqual([false, false, true]);
  });
});
