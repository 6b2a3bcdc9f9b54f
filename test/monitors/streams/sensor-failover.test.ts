// PHENOMENA and Venus on peers: a crash of the executor changes nothing in what they report.
import { expect, test } from 'vitest';
import { parseDefinition } from '../../../src/cq/definition.ts';
import { seededRandom } from '../../../src/runtime/random.ts';
import { eventsOf } from '../../operators/phenomena/oracle.ts';
import { bestIds } from '../../operators/venus/oracle.ts';
import { range, SECOND, simulate } from '../../support/simulation.ts';
import { applied, multiset } from '../../support/streams.ts';

const START = Date.UTC(2029, 0, 1);

/** Publishes the rounds in turn, and crashes the executor after every fourth. */
async function rowsAcrossCrashes(sql, rounds) {
  const world = await simulate(4);
  const fields = (name) => [name, { source: `stream:${name}`, time: 't', idle: '1h' }];
  const streams = Object.fromEntries(Object.keys(rounds[0]).map(fields));
  await world.finish(world.peer.post([parseDefinition({ name: 'query', sql, streams })]));
  await world.run(SECOND);

  const executors = new Set();
  for (const [index, round] of rounds.entries()) {
    for (const [stream, rows] of Object.entries(round)) {
      await world.finish(world.peer.publish(stream, rows));
    }
    await world.run(index % 2 ? 10 : 2 * SECOND);
    const { executor } = await world.show('query');
    executors.add(executor);
    if (index % 4 !== 3) continue;

    world.hostOf(executor).powerOff();
    await world.run(10 * SECOND);
  }
  await world.run(5 * SECOND);

  const notifications = await world.inbox();
  expect(executors.size).toBe(3);
  expect(notifications.every(({ exact }) => exact)).toBe(true);
  return notifications.flatMap(({ rows = [] }) => rows);
}

test('each event of a phenomenon is reported once', async () => {
  const random = seededRandom(1);
  const rounds = range(0, 11).map((second) => ({
    s: range(0, 5).map((id) => ({ t: START + second * SECOND, id, v: Math.floor(random() * 2) })),
  }));
  const sql = `SELECT * FROM PHENOMENA(s, source => id, value => v,
    persistency => 3, spread => 2, span => 4s)`;

  const pattern = { persistency: 3, spread: 2, spanMs: 4 * SECOND };
  const readings = rounds.flatMap(({ s }) => s);
  const expected = eventsOf(readings, pattern, START + 10 * SECOND);
  expect(expected.length).toBeGreaterThan(8);
  expect(await rowsAcrossCrashes(sql, rounds)).toEqual(expected);
});

test('the nearby posts from before a crash are still found after it', async () => {
  const random = seededRandom(1);
  const rowAt = (second) => ({ t: START + second * SECOND, lon: random(), lat: random() });
  const rounds = range(0, 11).map((second) => ({
    posts: range(second * 40, 40).map((id) => ({ id, ...rowAt(second) })),
    asks: [rowAt(second)],
  }));
  const sql = `SELECT p.id FROM posts [RANGE 8s] p, asks [ROWS 1] q
    ORDER BY 0.9 * ST_Distance(ST_Point(p.lon, p.lat), ST_Point(q.lon, q.lat)) / 20000
      + 0.1 * ((q.t - p.t) / 8s) LIMIT 10`;

  // The last ask waits for later posts, which could still have its own time.
  const query = { k: 10, alpha: 0.9, radius: 20_000, rangeMs: 8 * SECOND, curve: Number };
  const posts = rounds.flatMap((round) => round.posts);
  const expected = bestIds(posts, rounds[9].asks[0], START + 10 * SECOND, query);
  expect(expected[0]).toBeLessThan(8 * 40);
  expect(applied(await rowsAcrossCrashes(sql, rounds))).toEqual(
    multiset(expected.map((id) => ({ id }))),
  );
});
