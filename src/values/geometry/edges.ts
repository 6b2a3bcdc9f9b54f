// The edges of lines and rings: straight in longitude and latitude, and the short way round.
import {
  DEGREE_METRES,
  metresBetween,
  type Position,
  ROUNDING_DEGREES,
  wrapped,
} from './sphere.ts';

/** No edge crosses the antimeridian, so longitudes are in [-180, 180]. */
export interface Edge {
  readonly from: Position;
  readonly to: Position;
}

const INDEXED_MIN_EDGES = 32;

/** Along a piece this short, the distance from any place has one minimum. */
const PIECE_DEGREES = 5;
/** Each step keeps two thirds of a piece, and these leave under a tenth of a millimetre. */
const SEARCH_STEPS = 58;

/** The edges of a path of coordinates as they were written, cut at the antimeridian. */
export function edgesOf(path: readonly Position[]): Edge[] {
  const ends = path.map(({ lon, lat }) => ({ lon: lon === 180 ? lon : wrapped(lon), lat }));
  const edges = ends.slice(1).map((to, index) => ({ from: ends[index] ?? to, to }));

  // A shape drawn up to the sides of the map means a step from -180 to 180 as the whole way round.
  const isFramed = edges.some(
    ({ from, to }) => Math.abs(from.lon) === 180 && to.lon === from.lon && to.lat !== from.lat,
  );
  return edges.flatMap((edge) => {
    const span = Math.abs(edge.to.lon - edge.from.lon);
    return span <= 180 || (span === 360 && isFramed) ? [edge] : cut(edge);
  });
}

function cut({ from, to }: Edge): Edge[] {
  const side = from.lon > to.lon ? 180 : -180;
  const span = to.lon + 2 * side - from.lon;
  const lat = from.lat + (span === 0 ? 0 : ((to.lat - from.lat) * (side - from.lon)) / span);
  return [
    { from, to: { lon: side, lat } },
    { from: { lon: -side, lat }, to },
  ];
}

/** Gives at least the edges that meet a meridian, so a border of many edges is quick to test. */
export function indexByMeridian(edges: readonly Edge[]): (lon: number) => readonly Edge[] {
  if (edges.length < INDEXED_MIN_EDGES) return () => edges;

  let [west, east, travelled] = [180, -180, 0];
  for (const { from, to } of edges) {
    west = Math.min(west, from.lon, to.lon);
    east = Math.max(east, from.lon, to.lon);
    travelled += Math.abs(to.lon - from.lon);
  }

  // A strip is as wide as the mean edge, so an edge lies in three strips at most, on average.
  const degrees = Math.max(travelled, east - west, ROUNDING_DEGREES) / edges.length;
  const stripOf = (lon: number): number => Math.floor((lon - west) / degrees);
  const strips = Array.from({ length: stripOf(east) + 1 }, (): Edge[] => []);
  for (const edge of edges) {
    const [a, b] = [stripOf(edge.from.lon), stripOf(edge.to.lon)];
    for (let strip = Math.min(a, b); strip <= Math.max(a, b); strip++) strips[strip]?.push(edge);
  }
  return (lon) => strips[stripOf(lon)] ?? [];
}

/** Positive if the edge's line passes north of the place, and zero if through it. */
export function sideOf({ from, to }: Edge, lon: number, lat: number): number {
  const turn = (to.lat - from.lat) * (lon - from.lon) - (lat - from.lat) * (to.lon - from.lon);
  return to.lon < from.lon ? -turn : turn;
}

export function isOnEdge(edge: Edge, { lon, lat }: Position): boolean {
  const { from, to } = edge;
  if (lat < Math.min(from.lat, to.lat) || lat > Math.max(from.lat, to.lat)) return false;
  if (Math.abs(lat) === 90) return true;

  const [west, east] = [Math.min(from.lon, to.lon), Math.max(from.lon, to.lon)];
  const x = lon === -180 && east === 180 ? 180 : lon;
  return x >= west && x <= east && sideOf(edge, x, lat) === 0;
}

/** The distance on a flat map of longitude and latitude. */
export function degreesToEdge({ from, to }: Edge, { lon, lat }: Position): number {
  const [dx, dy] = [to.lon - from.lon, to.lat - from.lat];
  const [x, y] = [lon - from.lon, lat - from.lat];
  const along = Math.min(1, Math.max(0, (x * dx + y * dy) / (dx * dx + dy * dy) || 0));
  return Math.sqrt((x - along * dx) ** 2 + (y - along * dy) ** 2);
}

/** The distance to the edge, or `best` if that is less. */
export function metresToEdge({ from, to }: Edge, place: Position, best: number): number {
  const [dx, dy] = [to.lon - from.lon, to.lat - from.lat];
  const at = (along: number): number =>
    metresBetween(place, { lon: from.lon + along * dx, lat: from.lat + along * dy });

  const degrees = Math.sqrt(dx * dx + dy * dy);
  const pieces = Math.max(1, Math.ceil(degrees / PIECE_DEGREES));
  let least = best;
  for (let piece = 0; piece < pieces; piece++) {
    let [low, high] = [piece / pieces, (piece + 1) / pieces];
    const [first, last] = [at(low), at(high)];
    least = Math.min(least, first, last);
    if ((first + last - (degrees / pieces) * DEGREE_METRES) / 2 >= least) continue;

    for (let step = 0; step < SEARCH_STEPS; step++) {
      const third = (high - low) / 3;
      if (at(low + third) < at(high - third)) high -= third;
      else low += third;
    }
    least = Math.min(least, at(low));
  }
  return least;
}
