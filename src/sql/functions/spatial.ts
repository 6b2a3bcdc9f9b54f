// The ST_ functions. One side of each test is a point, and what is no valid geometry gives NULL.
import {
  envelopeValue,
  geometryValue,
  pointValue,
  positionOf,
  shapeOf,
} from '../../values/geometry/geojson.ts';
import type { Shape } from '../../values/geometry/shape.ts';
import { metresBetween, type Position } from '../../values/geometry/sphere.ts';
import type { Value } from '../../values/value.ts';
import { asNumber, asText } from '../../values/value.ts';
import { binary, NULL, type Scalar, unary, variadic } from './scalar.ts';

const WGS84 = 4326;

/** The point may be either argument. */
function relate<Result>(
  a: Value,
  b: Value,
  test: (shape: Shape, place: Position) => Result,
): Result | null {
  const first = positionOf(a);
  const place = first ?? positionOf(b);
  const shape = place && shapeOf(first ? b : a);
  return place && shape ? test(shape, place) : null;
}

function distance(a: Value, b: Value): number | null {
  const [from, to] = [positionOf(a), positionOf(b)];
  if (from && to) return metresBetween(from, to);
  return relate(a, b, (shape, place) => shape.metresTo(place));
}

function within(point: Value, area: Value): boolean | null {
  const place = positionOf(point);
  return (place && shapeOf(area)?.contains(place)) ?? null;
}

function checkGeometry(constant: Value): string | undefined {
  if (constant === null || shapeOf(constant)) return undefined;
  return `This is no valid GeoJSON geometry. Write one such as '{"type":"Polygon","coordinates":[[[0,0],[1,0],[1,1],[0,0]]]}', with longitudes first.`;
}

/** For arguments that are pairs of longitude and latitude, and then an SRID. */
function checkCoordinates(count: number): Scalar['check'] {
  return (constant, position) => {
    const number = asNumber(constant);
    if (constant === null) return undefined;
    if (number === null) return 'A coordinate is a number of degrees, such as -122.42.';
    if (position === count && number !== WGS84) {
      return `Coordinates are longitude and latitude, so the SRID can only be ${WGS84}.`;
    }
    return position % 2 === 1 && Math.abs(number) > 90
      ? `A latitude is from -90 to 90, not ${number}. The longitude comes first.`
      : undefined;
  };
}

/** A call whose arguments are all literals is worked out once. */
function folded(scalar: Scalar): Scalar {
  return {
    ...scalar,
    build(args, constants) {
      const evaluate = scalar.build(args, constants);
      if (constants.includes(undefined)) return evaluate;

      const value = evaluate([]);
      return () => value;
    },
  };
}

export const SPATIAL: Readonly<Record<string, Scalar>> = {
  st_point: folded({
    arity: [2, 3],
    check: checkCoordinates(2),
    build:
      ([lon = NULL, lat = NULL]) =>
      (tuple) =>
        pointValue(asNumber(lon(tuple)), asNumber(lat(tuple))),
  }),
  st_makeenvelope: folded({
    ...variadic(4, 5, (values) => {
      const [west = null, south = null, east = null, north = null] = values.map(asNumber);
      if (west === null || south === null || east === null || north === null) return null;
      return envelopeValue(west, south, east, north);
    }),
    check: checkCoordinates(4),
  }),
  st_geomfromgeojson: folded({ ...unary(geometryValue), check: checkGeometry }),
  st_asgeojson: { ...unary((value) => asText(geometryValue(value))), check: checkGeometry },
  st_x: unary((value) => positionOf(value)?.lon ?? null),
  st_y: unary((value) => positionOf(value)?.lat ?? null),

  st_distance: { ...binary(distance), check: checkGeometry },
  st_dwithin: {
    arity: [3, 3],
    check(constant, position) {
      if (position < 2) return checkGeometry(constant);
      const isNumber = constant === null || asNumber(constant) !== null;
      return isNumber ? undefined : 'The distance is a number of metres, such as 500.';
    },
    build:
      ([a = NULL, b = NULL, limit = NULL]) =>
      (tuple) => {
        const [metres, most] = [distance(a(tuple), b(tuple)), asNumber(limit(tuple))];
        return metres === null || most === null ? null : metres <= most;
      },
  },
  st_within: { ...binary(within), check: checkGeometry },
  st_contains: { ...binary((area, point) => within(point, area)), check: checkGeometry },
  st_intersects: {
    ...binary((a, b) => relate(a, b, (shape, place) => shape.covers(place))),
    check: checkGeometry,
  },
};
