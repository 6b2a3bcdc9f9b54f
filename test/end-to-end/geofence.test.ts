// A geofence on three daemons, whose executor is killed while the fleet moves.
import { expect, test } from 'vitest';
import { seededRandom } from '../../src/runtime/random.ts';
import { Answer, latest, metres, offset } from '../operators/spatial/oracle.ts';
import { eventually, startOverlay } from '../support/daemon.ts';
import { soleExecutor, without } from '../support/failover.ts';
import { multiset } from '../support/streams.ts';

const START_MS = Date.UTC(2024, 0, 1);
const ROUND_MS = 10_000;
const FIJI = { lon: 180, lat: -17 };

test('a geofence goes on across a killed executor, with each change sent once', async () => {
  const daemons = await startOverlay(3);
  const timing = { time: 't', idle: '1h' };
  await daemons[0].post({
    name: 'harbours',
    streams: {
      ships: { source: 'stream:ships', ...timing },
      zones: { source: 'stream:zones', ...timing },
    },
    sql: `SELECT s.id, z.id AS zone FROM ships [LATEST BY id] s JOIN zones [LATEST BY id] z
          ON ST_DWithin(ST_Point(s.lon, s.lat), ST_Point(z.lon, z.lat), z.metres)`,
    expire: 'ships=25s',
    batch: '10s',
    'join-policy': 'hot',
  });

  const executor = await soleExecutor(daemons);
  const survivors = without(daemons, executor);
  const [client] = survivors;
  const subscriber = await client.subscribe();

  const random = seededRandom(1);
  const near = (place, reach) => offset(place, reach * (random() - 0.5), reach * (random() - 0.5));
  const fleetOf = (count) => Array.from({ length: count }, () => near(FIJI, 8000));
  const places = { ships: fleetOf(150), zones: fleetOf(6) };
  const sent = { ships: [], zones: [] };

  /** Half of the ships are silent in a round, so the answer rests on what came before the kill. */
  const publishRound = async (round) => {
    const t = START_MS + round * ROUND_MS;
    for (const name of ['zones', 'ships']) {
      places[name] = places[name].map((place) => near(place, 600));
      const rows = places[name]
        .map((place, id) => ({ id, t, ...place, metres: 1500 }))
        .filter(({ id }) => round === 0 || id === 0 || random() < 0.5);
      sent[name].push(...rows);
      await client.json(['publish', name], { input: JSON.stringify(rows) });
    }
    return t;
  };
  const expectAnswerAt = async (now) => {
    const ships = latest(sent.ships, now, { expireMs: 25_000, batchMs: ROUND_MS });
    const due = latest(sent.zones, now).flatMap((zone) =>
      ships.filter((ship) => metres(ship, zone) <= 1500).map(({ id }) => ({ id, zone: zone.id })),
    );
    expect(due.length).toBeGreaterThan(30);

    await eventually(() => {
      const changes = subscriber.notifications.flatMap(({ rows = [] }) => rows);
      expect(new Answer().apply(changes).texts).toEqual(multiset(due));
    }, 120_000);
  };

  await publishRound(0);
  await publishRound(1);
  await expectAnswerAt(await publishRound(2));

  await executor.kill();
  await publishRound(3);
  await soleExecutor(survivors);
  await expectAnswerAt(await publishRound(4));

  expect(subscriber.notifications.every(({ exact }) => exact)).toBe(true);
  expect((await client.run(['explain', 'harbours'])).stdout).toMatch(
    /spatial SOLE range .*\n.*6 fences/,
  );
});
