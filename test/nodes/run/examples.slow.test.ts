import { readdirSync, readFileSync } from 'node:fs';
import { DuckDBInstance } from '@duckdb/node-api';
import { expect, test } from 'vitest';
import { jsonLines, peercq } from '../../support/command.ts';
import { multiset } from '../../support/streams.ts';

const DATA = 'node_modules/vega-datasets/data';

const TABLES = `
  CREATE TABLE flights AS SELECT *, strptime(date, '%Y/%m/%d %H:%M') AS t FROM read_json('${DATA}/flights-20k.json',
    columns = {date: 'TEXT', delay: 'INT', distance: 'INT', origin: 'TEXT', destination: 'TEXT'});
  CREATE TABLE airports AS FROM '${DATA}/airports.csv';
  CREATE TABLE stocks AS SELECT *, strptime(date, '%b %d %Y') AS t FROM '${DATA}/stocks.csv';
  CREATE TABLE weather AS FROM '${DATA}/seattle-weather.csv';
  CREATE TABLE quakes AS SELECT f.properties.place, f.properties.mag, f.properties.time AS t,
    f.properties.net, f.geometry.coordinates[1] AS x, f.geometry.coordinates[2] AS y
    FROM (SELECT unnest(features) AS f FROM '${DATA}/earthquakes.json');
  CREATE MACRO metres_apart(x, y, lon, lat) AS 6371008.8 * acos(least(1,
    sin(radians(y)) * sin(radians(lat)) + cos(radians(y)) * cos(radians(lat)) * cos(radians(x - lon))));
  CREATE MACRO iso(t) AS strftime(t, '%Y-%m-%dT%H:%M:%S.000Z');`;

/** Each example in plain SQL. */
const EQUIVALENTS = {
  'aftershocks.sql': `
    SELECT a.place, a.mag, b.mag AS aftershock FROM quakes a, quakes b WHERE b.t - a.t BETWEEN 0 AND 3 * 3600000
    AND abs(a.x - b.x) < 0.5 AND abs(a.y - b.y) < 0.5 AND b.mag >= 4 AND b.mag < a.mag`,
  'shaken-airports.sql': `
    SELECT mag, place, name AS airport, round(metres_apart(x, y, longitude, latitude) / 1000) AS km
    FROM quakes, airports WHERE mag >= 3.5 AND metres_apart(x, y, longitude, latitude) <= 50000`,
  'aleutian-quakes.sql': `
    SELECT place, mag, x AS lon FROM quakes WHERE t >= (SELECT max(t) FROM quakes) - 5 * 86400000
    AND (x > 155 OR x < -165) AND y > 48 AND y < 60`,
  'nearest-airports.sql': `
    SELECT iata, name FROM airports, (FROM quakes WHERE net = 'ak' ORDER BY t DESC LIMIT 1)
    ORDER BY metres_apart(x, y, longitude, latitude) LIMIT 3`,
  'quake-swarms.sql': `
    WITH named AS (SELECT t, split_part(place, ' of ', 2) AS town, split_part(place, ', ', 2) AS region FROM quakes),
      counted AS (SELECT b.t, b.region, a.town, a.town = b.town AND count(*) = 3 AS is_new FROM named a, named b
        WHERE a.region = b.region AND b.t - a.t BETWEEN 0 AND 6 * 3600000 GROUP BY b.t, b.region, b.town, a.town HAVING count(*) >= 3)
    SELECT strftime(epoch_ms(t), '%Y-%m-%dT%H:%M:%S.%gZ') AS time, region, list(town ORDER BY town) AS towns FROM counted
    GROUP BY t, region HAVING count(*) = 4 AND bool_or(is_new)`,
  'recent-nearby.sql': `
    SELECT p.place, p.mag, round(metres_apart(p.x, p.y, q.x, q.y) / 1000) AS km
    FROM quakes p, (FROM quakes ORDER BY t DESC LIMIT 1) q
    WHERE q.t - p.t BETWEEN 1 AND 2 * 86400000 AND metres_apart(p.x, p.y, q.x, q.y) <= 300000
    ORDER BY metres_apart(p.x, p.y, q.x, q.y) / 300000 + (q.t - p.t) / (2 * 86400000) LIMIT 5`,
  'daily-delays.sql': `
    SELECT t::DATE::TEXT AS day, origin, count(*)::INT AS flights, round(avg(delay)) AS delay
    FROM flights GROUP BY ALL HAVING count(*) >= 5 AND avg(flights.delay) > 45`,
  'delay-chains.sql': `
    SELECT iso(a.t) AS date, a.origin, b.origin AS via, c.origin AS then_via, c.destination, c.delay
    FROM flights a JOIN flights b ON b.origin = a.destination AND b.t > a.t
    JOIN flights c ON c.origin = b.destination AND c.t > b.t AND c.t <= a.t + INTERVAL 6 HOUR
    WHERE a.delay > 45 AND b.delay > 45 AND c.delay > 45`,
  'busiest-states.sql': `
    SELECT state, count(*)::INT AS departures FROM flights JOIN airports ON iata = origin
    WHERE t >= (SELECT max(t) FROM flights) - INTERVAL 7 DAY GROUP BY ALL ORDER BY 2 DESC LIMIT 5`,
  'stock-drops.sql': `
    SELECT b.symbol, b.t::DATE::TEXT AS month, a.price AS was, b.price FROM stocks a JOIN stocks b
    ON a.symbol = b.symbol AND b.t BETWEEN a.t AND a.t + INTERVAL 31 DAY WHERE b.price < 0.6 * a.price`,
  'last-rain.sql': `
    SELECT date::TEXT AS date, precipitation FROM weather a WHERE precipitation > 0 AND date < '2015-12-01'
    AND NOT EXISTS (FROM weather b WHERE b.precipitation > 0 AND b.date BETWEEN a.date + 1 AND a.date + 21)`,
};

const duckdb = await (await DuckDBInstance.create(':memory:', { threads: '1' })).connect();
await duckdb.run(TABLES);

async function expectSameRows(args, plainSql, leastRows) {
  const expected = (await duckdb.runAndReadAll(plainSql)).getRowObjectsJS();
  const { code, stdout, stderr } = await peercq(['run', ...args]);

  expect({ code, warnings: stderr.match(/^warning.*/gm) }).toEqual({ code: 0, warnings: null });
  expect(expected.length).toBeGreaterThanOrEqual(leastRows);
  expect(multiset(jsonLines(stdout))).toEqual(multiset(expected));
}

test.each(readdirSync('examples').filter((name) => name.endsWith('.sql')))(
  '%s equals DuckDB',
  async (name) => {
    const sql = readFileSync(`examples/${name}`, 'utf8');
    await expectSameRows(
      [sql, ...sql.split('\n')[1].split(' ').slice(1, -1)],
      EQUIVALENTS[name],
      1,
    );
  },
);

const FLIGHTS = ['--stream', `flights=${DATA}/flights-20k.json`, '--time', 'date'];

test('a sliding aggregate of real flights equals DuckDB', async () => {
  await expectSameRows(
    [
      `SELECT window_start, origin, count(*) AS n, count(DISTINCT destination) AS places,
         sum(distance) AS miles, avg(delay) AS mean, min(delay) AS least, max(delay) AS most
       FROM flights [RANGE 1d SLIDE 8h] WHERE distance > 1000 GROUP BY origin`,
      ...FLIGHTS,
    ],
    `SELECT iso(start) AS window_start, origin, count(*)::INT AS n, count(DISTINCT destination)::INT AS places,
       sum(distance)::INT AS miles, sum(delay)::DOUBLE / count(*) AS mean, min(delay) AS least, max(delay) AS most
     FROM flights JOIN range(TIMESTAMP '2000-12-30', TIMESTAMP '2001-04-02', INTERVAL 8 HOUR) w(start)
       ON t >= start AND t < start + INTERVAL 1 DAY
     WHERE distance > 1000 GROUP BY start, origin`,
    5000,
  );
});

test('a three-way interval join of real flights equals DuckDB', async () => {
  const conditions = 'b.origin = a.destination AND c.origin = b.destination AND c.delay > a.delay';
  await expectSameRows(
    [
      `SELECT a.date AS a, b.date AS b, c.date AS c, c.destination
       FROM flights [RANGE 3h] a, flights [RANGE 2h] b, flights [RANGE 90m] c WHERE ${conditions}`,
      ...FLIGHTS,
    ],
    // Members are at most a day apart, and joining on the day spares DuckDB the full product.
    `WITH nearby AS MATERIALIZED (SELECT *, t::DATE + unnest([-1, 0, 1]) AS day FROM flights),
       dated AS MATERIALIZED (SELECT *, t::DATE AS day FROM flights)
     SELECT iso(a.t) AS a, iso(b.t) AS b, iso(c.t) AS c, c.destination FROM nearby a, dated b, nearby c
     WHERE ${conditions} AND a.day = b.day AND c.day = b.day
       AND greatest(a.t, b.t, c.t) <= least(a.t + INTERVAL 3 HOUR, b.t + INTERVAL 2 HOUR, c.t + INTERVAL 90 MINUTE)`,
    1000,
  );
});
