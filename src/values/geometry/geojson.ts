// Geometries as SQL values. They are GeoJSON, so they can be selected, stored and sent as they are.
import { LRUCache } from 'lru-cache';
import type { Value, ValueObject } from '../value.ts';
import { asNumber, isList, isObject } from '../value.ts';
import { GEOJSON_CACHE_CHARACTERS, GEOJSON_MAX_LEVELS } from './limits.ts';
import { type Parts, Shape } from './shape.ts';
import { type Position, positionAt, wrapped } from './sphere.ts';

type Read<Result> = (value: Value | undefined) => Result | undefined;

const NOTHING: Parts = { points: [], lines: [], polygons: [] };

// Shapes are cached, because a join tests the same fence against every row.
const shapes = new WeakMap<ValueObject, Shape | undefined>();
const texts = new LRUCache<string, { readonly parsed: ValueObject | undefined }>({
  maxSize: GEOJSON_CACHE_CHARACTERS,
  sizeCalculation: (_entry, text) => text.length + 100,
});

export function pointValue(lon: number | null, lat: number | null): Value {
  return positionAt(lon, lat) ? { type: 'Point', coordinates: [lon, lat] } : null;
}

/** It runs eastwards from `west`, so across the antimeridian if `east` is the lesser. */
export function envelopeValue(west: number, south: number, east: number, north: number): Value {
  if (Math.abs(south) > 90 || Math.abs(north) > 90) return null;

  const width = east < west ? 360 - ((west - east) % 360) : east - west;
  // Edges go the short way round, so a wide box needs vertices on the way.
  const between = width < 180 ? [] : [wrapped(west + width / 3), wrapped(east - width / 3)];
  const lons = width >= 360 && east > west ? [-180, -60, 60, 180] : [west, ...between, east];
  const [low, high] = [Math.min(south, north), Math.max(south, north)];

  const bottom = lons.map((lon) => [lon, low]);
  const top = lons.map((lon) => [lon, high]).reverse();
  return { type: 'Polygon', coordinates: [[...bottom, ...top, ...bottom.slice(0, 1)]] };
}

/** The GeoJSON object that a value is or spells, if that is valid. A feature gives its geometry. */
export function geometryValue(value: Value): Value {
  const object = objectOf(value);
  if (!object || !shapeOf(object)) return null;
  return object.type === 'Feature' ? (object.geometry ?? null) : object;
}

/** The position of a value that is one point. */
export function positionOf(value: Value): Position | undefined {
  const isPoint = isObject(value) && value.type === 'Point';
  return isPoint ? readPoint(value.coordinates) : shapeOf(value)?.point;
}

export function shapeOf(value: Value): Shape | undefined {
  const object = objectOf(value);
  if (!object) return undefined;
  // Most points are made for one use, and remembering them would cost more than it saves.
  if (object.type === 'Point') return readShape(object);

  if (!shapes.has(object)) shapes.set(object, readShape(object));
  return shapes.get(object);
}

function objectOf(value: Value): ValueObject | undefined {
  if (typeof value !== 'string') return isObject(value) ? value : undefined;

  const known = texts.get(value);
  if (known) return known.parsed;

  const parsed = parseObject(value);
  texts.set(value, { parsed });
  return parsed;
}

function parseObject(text: string): ValueObject | undefined {
  try {
    const parsed: unknown = JSON.parse(text);
    return isObject(parsed) ? parsed : undefined;
  } catch {
    return undefined;
  }
}

function readShape(object: ValueObject): Shape | undefined {
  const parts = readParts(object, 0);
  const isEmpty = !parts || parts.points.length + parts.lines.length + parts.polygons.length === 0;
  return isEmpty ? undefined : new Shape(parts);
}

function readParts(value: Value | undefined, level: number): Parts | undefined {
  if (!isObject(value) || level > GEOJSON_MAX_LEVELS) return undefined;

  const { type, coordinates = null } = value;
  const isMulti = typeof type === 'string' && type.startsWith('Multi');
  const members = isMulti ? coordinates : [coordinates];
  switch (type) {
    case 'Point':
    case 'MultiPoint': {
      const points = readAll(members, readPoint);
      return points && { ...NOTHING, points };
    }
    case 'LineString':
    case 'MultiLineString': {
      const lines = readAll(members, readLine);
      return lines && { ...NOTHING, lines };
    }
    case 'Polygon':
    case 'MultiPolygon': {
      const polygons = readAll(members, (rings) => readAll(rings, readRing));
      return polygons && { ...NOTHING, polygons: polygons.filter((rings) => rings.length > 0) };
    }
    case 'Feature':
      return readParts(value.geometry, level + 1);
    case 'FeatureCollection':
    case 'GeometryCollection': {
      const all = readAll(value.features ?? value.geometries, (one) => readParts(one, level + 1));
      return (
        all && {
          points: all.flatMap(({ points }) => points),
          lines: all.flatMap(({ lines }) => lines),
          polygons: all.flatMap(({ polygons }) => polygons),
        }
      );
    }
    default:
      return undefined;
  }
}

function readAll<Member>(value: Value | undefined, read: Read<Member>): Member[] | undefined {
  const members = isList(value) ? value.map(read) : undefined;
  return members?.every((member) => member !== undefined) ? members : undefined;
}

function readPoint(value: Value | undefined): Position | undefined {
  if (!isList(value)) return undefined;
  return positionAt(asNumber(value[0] ?? null), asNumber(value[1] ?? null));
}

/** A vertex keeps its longitude as it was written: at a pole or at 180, that steers its edges. */
function readVertex(value: Value | undefined): Position | undefined {
  const point = readPoint(value);
  return point && isList(value) ? { lon: Number(value[0]), lat: point.lat } : undefined;
}

function readLine(value: Value | undefined): Position[] | undefined {
  const line = readAll(value, readVertex);
  return line && line.length >= 2 ? line : undefined;
}

/** A ring that was left open is closed. */
function readRing(value: Value | undefined): Position[] | undefined {
  const ring = readAll(value, readVertex) ?? [];
  const [first, last] = [ring[0], ring.at(-1)];
  if (!first || !last) return undefined;

  const closed = first.lon === last.lon && first.lat === last.lat ? ring : [...ring, first];
  return closed.length >= 4 ? closed : undefined;
}
