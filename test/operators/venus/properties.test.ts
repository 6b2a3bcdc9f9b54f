import { expect, test } from 'vitest';
import { pick, seededRandom } from '../../../src/runtime/random.ts';
import { nodesOf } from '../../../src/sql/plan/plan.ts';
import { expectSameAcrossRestarts, piecesChangedBy } from '../../support/restarts.ts';
import { multiset, queryOf, timed } from '../../support/streams.ts';
import { bestIds } from './oracle.ts';

const START = Date.UTC(2030, 0, 1);
/** A city, the antimeridian, the pole, and the corner of the pyramid's first four cells. */
const CENTRES = [
  [13.4, 52.5],
  [180, -17],
  [0, 89.8],
  [0, 0],
];
const SPELLINGS = [(t) => t, (t) => new Date(t).toISOString(), (t) => t / 1000];
const SHED = { overflow: 'shed', memoryBytes: 120_000 };

const isVenus = ({ plan }) => nodesOf(plan.root).some(({ kind }) => kind === 'venus');

function sqlOf({ k, alpha, radius, rangeMs, curve, isCut, isTagged, fixed, style }, hide = '') {
  const f = curve === Math.exp ? 'exp' : '';
  const centre = fixed ? `${fixed.lon}, ${fixed.lat}` : 'q.lon, q.lat';
  const points = `ST_Point(p.lon, p.lat), ST_Point(${centre})`;
  const age = `(${fixed ? fixed.t : 'q.ts'} - p.ts) / ${rangeMs}ms`;
  const score = `${alpha} * ${f}(ST_Distance(${points}) / ${radius}) + (1 - ${alpha}) * ${f}(${age})`;

  const tables = [`posts [RANGE ${rangeMs}ms] p`, ...(fixed ? [] : ['asks [ROWS 1] q'])];
  const cut =
    style & 1 ? `ST_DWithin(${points}, ${radius})` : `${radius} >= ST_Distance(${points})`;
  return `SELECT p.id FROM ${(style & 2 ? tables.toReversed() : tables).join(', ')}
    WHERE ${isCut ? cut : 'TRUE'} AND ${isTagged ? `p.tag = ${fixed ? fixed.tag : 'q.tag'}` : 'TRUE'}
    ORDER BY ${style & 4 ? `-${hide}(${score}) DESC` : `${hide}(${score})`}, p.id LIMIT ${k}`;
}

/** Posts crowd a few spots and instants, so that scores tie. Some have no place, and there are lulls. */
function sceneOf(seed) {
  const random = seededRandom(seed);
  const [lon, lat] = pick(random, CENTRES);
  const spell = pick(random, SPELLINGS);
  const anywhere = () => ({
    lon: lon + (random() - 0.5) * (lat > 80 ? 360 : 1),
    lat: lat + (random() - 0.5) * 0.4,
  });
  const spots = [anywhere(), anywhere(), anywhere()];
  const spotShare = pick(random, [0.2, 0.9]);
  const place = () => (random() < spotShare ? pick(random, spots) : anywhere());
  const rowAt = (t) => ({ t, ts: spell(t), tag: Math.floor(random() * 3), ...place() });

  const query = {
    k: pick(random, [1, 3, 20]),
    alpha: pick(random, [0, 0.2, 0.5, 0.9, 1]),
    radius: pick(random, [4000, 30_000]),
    rangeMs: pick(random, [40_000, 150_000]),
    curve: pick(random, [Number, Math.exp]),
    isCut: random() < 0.7,
    isTagged: random() < 0.3,
    fixed: random() < 0.2 ? rowAt(START + 200_000) : undefined,
    style: Math.floor(random() * 8),
  };

  let [t, id] = [START, 0];
  const steps = Array.from({ length: 70 }, () => {
    t += random() < 0.03 ? 50_000 : 1000;
    const ask = !query.fixed && random() < 0.4 ? rowAt(t) : undefined;
    const posts = Array.from({ length: Math.floor(random() * 36) }, () => {
      if (random() < 0.1) t += 1000;
      return { id: id++, ...rowAt(t), ...(random() < 0.02 && { lon: null }) };
    });

    const now = t + 1;
    const call = (target) => [
      ...(ask ? target.push('asks', timed(ask)) : []),
      ...target.push('posts', timed(...posts)),
      ...target.plan.streams.flatMap((stream) => target.advance(stream, now)),
    ];
    return { ask, posts, now, call };
  });
  return { random, query, steps };
}

function apply(ids, changes) {
  for (const { _op, id } of changes) {
    expect(ids.has(id)).toBe(_op === '-');
    if (_op === '-') ids.delete(id);
    else ids.add(id);
  }
  return [...ids].sort((a, b) => a - b);
}

/** Calls `check` after each step, with the answer and the oracle's. */
function follow({ query, steps }, running, check) {
  const [ids, seen] = [new Set(), []];
  let newest = query.fixed;
  for (const { ask, posts, now, call } of steps) {
    newest = ask ?? newest;
    seen.push(...posts);
    check(apply(ids, call(running)), newest ? bestIds(seen, newest, now, query) : []);
  }
}

test('the answer equals a full sort at every step', () => {
  let [answers, cells] = [0, 0];
  for (let seed = 1; seed <= 40; seed++) {
    const scene = sceneOf(seed);
    const running = queryOf(sqlOf(scene.query), { overflow: seed % 2 ? 'shed' : 'fail' });
    expect(isVenus(running)).toBe(true);

    follow(scene, running, (ids, expected) => {
      expect(ids, `seed ${seed}`).toEqual(expected);
      expect(running.exact).toBe(true);
      answers += ids.length;
    });
    cells += running.statistics().plan.inputs[0].inputs[0].venus.cells - 2;
  }
  expect(answers).toBeGreaterThan(5000);
  expect(cells).toBeGreaterThan(200);
});

test('the general operators give the same changes', () => {
  for (let seed = 41; seed <= 48; seed++) {
    const { query, steps } = sceneOf(seed);
    const [venus, general] = [queryOf(sqlOf(query)), queryOf(sqlOf(query, 'coalesce'))];
    expect([isVenus(venus), isVenus(general)]).toEqual([true, false]);
    for (const { call } of steps) expect(multiset(call(venus))).toEqual(multiset(call(general)));
  }
});

test.each([{}, SHED])('saving and loading changes nothing (%j)', (options) => {
  let shed = 0;
  for (let seed = 51; seed <= 58; seed++) {
    const { random, query, steps } = sceneOf(seed);
    const calls = steps.map(({ call }) => call);
    shed += expectSameAcrossRestarts(sqlOf(query), options, calls, random).statistics().evictedRows;
  }
  expect(shed > 0).toBe(options === SHED);
});

test('shedding keeps its memory, and an answer that is called exact is', () => {
  let wrong = 0;
  for (let seed = 61; seed <= 76; seed++) {
    const scene = sceneOf(seed);
    const running = queryOf(sqlOf(scene.query), SHED);
    follow(scene, running, (ids, expected) => {
      expect(running.bytes).toBeLessThanOrEqual(SHED.memoryBytes);
      if (running.exact) expect(ids).toEqual(expected);
      else if (String(ids) !== String(expected)) wrong++;
    });

    for (const ms of [1e7, 2e7]) {
      for (const stream of running.plan.streams) running.advance(stream, START + ms);
    }
    expect(running.exact).toBe(true);
  }
  expect(wrong).toBeGreaterThan(0);
});

test('a new post leaves the pieces of older ones as they were', () => {
  const query = { ...sceneOf(1).query, fixed: { lon: 0, lat: 0, t: 0 }, rangeMs: 1e6 };
  const running = queryOf(sqlOf({ ...query, isCut: false, isTagged: false }));
  const postAt = (t) => ({ id: t, t, ts: t, lon: t % 100, lat: t % 71 });
  running.push('posts', timed(...Array.from({ length: 5000 }, (_, t) => postAt(t))));

  const changed = piecesChangedBy(running, () => running.push('posts', timed(postAt(5000))));
  expect(changed.filter((name) => name.includes('posts'))).toEqual(['stage2/posts/4']);
});
