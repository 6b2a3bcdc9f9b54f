// Positions, distances and bounding boxes on the sphere. Angles are degrees, and lengths metres.

export const EARTH_RADIUS_METRES = 6_371_008.8;
export const RADIANS = Math.PI / 180;
export const DEGREE_METRES = EARTH_RADIUS_METRES * RADIANS;

/** Far more than rounding can move a coordinate, and about a millimetre. */
export const ROUNDING_DEGREES = 1e-8;

/** One place has one position: `lon` is in [-180, 180), and 0 at the poles. */
export interface Position {
  readonly lon: number;
  readonly lat: number;
}

/** `west` is in [-180, 180). A box across the antimeridian has `east` beyond 180. */
export interface Box {
  readonly west: number;
  readonly south: number;
  readonly east: number;
  readonly north: number;
}

export const WORLD: Box = { west: -180, south: -90, east: 180, north: 90 };

export function wrapped(lon: number): number {
  return lon >= -180 && lon < 180 ? lon : ((((lon + 180) % 360) + 360) % 360) - 180;
}

export function positionAt(lon: number | null, lat: number | null): Position | undefined {
  if (lon === null || lat === null || !Number.isFinite(lon) || !(Math.abs(lat) <= 90)) {
    return undefined;
  }
  return { lon: Math.abs(lat) === 90 ? 0 : wrapped(lon), lat };
}

/** The haversine formula, taken from the antipode where that is the more precise. */
export function metresBetween(a: Position, b: Position): number {
  const scale = Math.cos(a.lat * RADIANS) * Math.cos(b.lat * RADIANS);
  const across = ((a.lon - b.lon) * RADIANS) / 2;
  const near = Math.sin(((a.lat - b.lat) * RADIANS) / 2) ** 2 + scale * Math.sin(across) ** 2;
  if (near <= 0.5) return 2 * EARTH_RADIUS_METRES * Math.asin(Math.sqrt(near));

  const far = Math.sin(((a.lat + b.lat) * RADIANS) / 2) ** 2 + scale * Math.cos(across) ** 2;
  return EARTH_RADIUS_METRES * (Math.PI - 2 * Math.asin(Math.sqrt(far)));
}

export function boxAt({ lon, lat }: Position): Box {
  return { west: lon, south: lat, east: lon, north: lat };
}

/** A box that holds everything within `metres` of this one, whatever the rounding. */
export function grown(box: Box, metres: number): Box {
  const up = Math.max(0, metres) / DEGREE_METRES + ROUNDING_DEGREES;
  const [south, north] = [Math.max(-90, box.south - up), Math.min(90, box.north + up)];
  if (south === -90 || north === 90) return { west: -180, south, east: 180, north };

  const poleward = Math.max(Math.abs(box.south), Math.abs(box.north));
  const sine = Math.sin(up * RADIANS) / Math.cos(poleward * RADIANS);
  const aside = Math.asin(Math.min(1, sine)) / RADIANS;
  const width = box.east - box.west + 2 * aside;
  if (width >= 360) return { west: -180, south, east: 180, north };

  const west = wrapped(box.west - aside);
  return { west, south, east: west + width, north };
}

/** The box of an ellipse on the map that is inside the circle, unless that is tiny or at a pole. */
export function ellipseWithin(centre: Position, metres: number): Box | undefined {
  const high = metres / DEGREE_METRES - ROUNDING_DEGREES;
  if (high <= 0 || Math.abs(centre.lat) + high >= 90) return undefined;

  // The true distance is at most the distance on a flat map drawn at the circle's widest scale.
  const wide = Math.min(180, high / Math.cos(Math.max(0, Math.abs(centre.lat) - high) * RADIANS));
  const west = wrapped(centre.lon - wide);
  return { west, south: centre.lat - high, east: west + 2 * wide, north: centre.lat + high };
}

/** South-west, south-east, north-west and north-east. */
export function quartersOf({ west, south, east, north }: Box): Box[] {
  const [lon, lat] = [(west + east) / 2, (south + north) / 2];
  return [
    { west, south, east: lon, north: lat },
    { west: lon, south, east, north: lat },
    { west, south: lat, east: lon, north },
    { west: lon, south: lat, east, north },
  ];
}

/** Which of `quartersOf` the place is in. */
export function quarterAt({ west, south, east, north }: Box, { lon, lat }: Position): number {
  return (lon < (west + east) / 2 ? 0 : 1) + (lat < (south + north) / 2 ? 0 : 2);
}

export function holds(box: Box, { lon, lat }: Position): boolean {
  return lat >= box.south && lat <= box.north && (lon < box.west ? lon + 360 : lon) <= box.east;
}

export function overlap(a: Box, b: Box): boolean {
  if (a.south > b.north || b.south > a.north) return false;
  return a.west <= b.west
    ? b.west <= a.east || a.west + 360 <= b.east
    : a.west <= b.east || b.west + 360 <= a.east;
}

/** A box inside both, which is all that they share unless they meet at both ends. It may be empty. */
export function common(a: Box, b: Box): Box {
  const [south, north] = [Math.max(a.south, b.south), Math.min(a.north, b.north)];
  if (a.east - a.west >= 360) return { ...b, south, north };
  if (b.east - b.west >= 360) return { ...a, south, north };

  const turn = turnBetween(a, b);
  const west = Math.max(a.west, b.west + turn);
  const width = Math.min(a.east, b.east + turn) - west;
  return { west: wrapped(west), south, east: wrapped(west) + width, north };
}

export function encloses(outer: Box, inner: Box): boolean {
  if (inner.south < outer.south || inner.north > outer.north) return false;
  if (outer.east - outer.west >= 360) return true;

  const turn = turnBetween(outer, inner);
  return inner.west + turn >= outer.west && inner.east + turn <= outer.east;
}

/** The whole turns that bring the middle of `b` closest to that of `a`, in degrees. */
function turnBetween(a: Box, b: Box): number {
  return 360 * Math.round((a.west + a.east - b.west - b.east) / 720);
}

/** The distance to the nearest place in the box. */
export function metresToBox(from: Position, box: Box): number {
  const lon = from.lon < box.west ? from.lon + 360 : from.lon;
  if (lon <= box.east) {
    return Math.max(0, box.south - from.lat, from.lat - box.north) * DEGREE_METRES;
  }

  // That place is on the nearer side: at the foot of the perpendicular, or else at a corner.
  const aside = Math.min(lon - box.east, box.west + 360 - lon);
  const to = (lat: number): number => metresBetween(from, { lon: from.lon + aside, lat });
  const foot = Math.atan2(Math.tan(from.lat * RADIANS), Math.cos(aside * RADIANS)) / RADIANS;
  return foot > box.south && foot < box.north ? to(foot) : Math.min(to(box.south), to(box.north));
}
