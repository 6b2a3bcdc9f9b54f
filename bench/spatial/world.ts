// What the spatial benchmarks share: a square of land, movers and fences on it, and an oracle.

import type { StreamRow } from '../../src/operators/intake/intake.ts';
import { Query, type QueryOptions } from '../../src/operators/query/query.ts';
import type { OperatorStatistics } from '../../src/operators/query/statistics.ts';
import type { SpatialStatistics } from '../../src/operators/spatial/sole.ts';
import type { Random } from '../../src/runtime/random.ts';
import { planQuery } from '../../src/sql/planner.ts';
import type { ValueObject } from '../../src/values/value.ts';

const LAT_METRES = 111_195;
const LON_METRES = LAT_METRES * Math.cos(Math.PI / 4);
const PUSH_ROWS = 500;

export const PLENTY_BYTES = 2 ** 30;

const JOIN = 'SELECT c.id, z.id AS zone FROM cars [LATEST BY id] c JOIN zones [LATEST BY id] z';
export const IN_BOXES = `${JOIN} ON ST_Within(ST_Point(c.lon, c.lat), ST_MakeEnvelope(z.west, z.south, z.east, z.north))`;
export const IN_CIRCLES = `${JOIN} ON ST_DWithin(ST_Point(c.lon, c.lat), ST_Point(z.lon, z.lat), z.metres)`;

/** Metres east and north of 10°E 45°N, and metres a second. */
export interface Mover {
  readonly id: number;
  x: number;
  y: number;
  east: number;
  north: number;
}

export type Car = { id: number; lon: number; lat: number; ts: number; speed: number };
export type Zone = Car & Record<'west' | 'south' | 'east' | 'north' | 'metres', number>;

export interface Timed<Data extends ValueObject> extends StreamRow {
  readonly data: Data;
}

export function scatter(random: Random, count: number, side: number, topSpeed: number): Mover[] {
  return Array.from({ length: count }, (_, id) => {
    const [heading, speed] = [2 * Math.PI * random(), topSpeed * random()];
    const [east, north] = [speed * Math.cos(heading), speed * Math.sin(heading)];
    return { id, x: side * random(), y: side * random(), east, north };
  });
}

/** It turns back at the edge of the land. */
export function drive(mover: Mover, seconds: number, side: number): Mover {
  if (Math.abs(mover.x + mover.east * seconds - side / 2) > side / 2) mover.east *= -1;
  if (Math.abs(mover.y + mover.north * seconds - side / 2) > side / 2) mover.north *= -1;
  mover.x += mover.east * seconds;
  mover.y += mover.north * seconds;
  return mover;
}

export function carOf({ id, x, y, east, north }: Mover, ts: number): Timed<Car> {
  const speed = Math.hypot(east, north);
  return { time: ts, data: { id, lon: 10 + x / LON_METRES, lat: 45 + y / LAT_METRES, ts, speed } };
}

/** A square of this side, and the circle of the same area. */
export function zoneOf(mover: Mover, side: number, ts: number): Timed<Zone> {
  const { data } = carOf(mover, ts);
  const [wide, high] = [side / 2 / LON_METRES, side / 2 / LAT_METRES];
  const box = {
    west: data.lon - wide,
    south: data.lat - high,
    east: data.lon + wide,
    north: data.lat + high,
  };
  return { time: ts, data: { ...data, ...box, metres: side / Math.sqrt(Math.PI) } };
}

/** Every mover drives for one period and reports, at times spread over round number `round`. */
export function roundOf(
  movers: readonly Mover[],
  round: number,
  { seconds, side }: { readonly seconds: number; readonly side: number },
): Timed<Car>[] {
  return movers.map((mover, index) =>
    carOf(
      drive(mover, seconds, side),
      Math.floor((round + index / movers.length) * seconds * 1000),
    ),
  );
}

/** A query whose zones stand still. */
export function fenced(sql: string, zones: readonly StreamRow[], options: QueryOptions): Query {
  const query = new Query(planQuery(sql), options);
  query.advance('cars', 1);
  pushAll(query, 'zones', zones);
  query.advance('zones', Number.MAX_SAFE_INTEGER);
  return query;
}

export function pushAll(
  query: Query,
  stream: string,
  rows: readonly StreamRow[],
  take: (changes: readonly ValueObject[]) => void = () => {},
): void {
  for (let start = 0; start < rows.length; start += PUSH_ROWS) {
    take(query.push(stream, rows.slice(start, start + PUSH_ROWS)));
  }
}

export function spatialOf(query: Query): SpatialStatistics {
  const all = (node: OperatorStatistics): OperatorStatistics[] => [
    node,
    ...node.inputs.flatMap(all),
  ];
  const found = all(query.statistics().plan).find((node) => node.spatial)?.spatial;
  if (!found) throw new Error('The planner did not choose the spatial operator.');
  return found;
}

/** The cars that a changelog shows in each zone. */
export class Shown {
  readonly byZone = new Map<unknown, Set<unknown>>();

  readonly apply = (changes: readonly ValueObject[]): void => {
    for (const { _op, id, zone } of changes) {
      const cars = this.byZone.get(zone) ?? new Set();
      this.byZone.set(zone, cars);
      if (_op === '+') cars.add(id);
      else if (!cars.delete(id)) throw new Error(`Car ${id} left zone ${zone} without entering.`);
    }
  };

  get pairs(): number {
    return [...this.byZone.values()].reduce((sum, cars) => sum + cars.size, 0);
  }

  /** By brute force, with the zones as boxes. `worstRecall` is that of the worst zone. */
  judge(cars: readonly Car[], zones: readonly Zone[]): Verdict {
    let [right, due, worstRecall] = [0, 0, 1];
    for (const { id, west, south, east, north } of zones) {
      const inside = cars.filter(
        ({ lon, lat }) => lon > west && lon < east && lat > south && lat < north,
      );
      const found = inside.filter((car) => this.byZone.get(id)?.has(car.id)).length;
      right += found;
      due += inside.length;
      if (inside.length > 0) worstRecall = Math.min(worstRecall, found / inside.length);
    }
    return { recall: right / due, f1: (2 * right) / (due + this.pairs), worstRecall };
  }
}

export interface Verdict {
  readonly recall: number;
  readonly f1: number;
  readonly worstRecall: number;
}
