// A geometry made ready for tests against positions: points, lines, and areas with holes.
import {
  degreesToEdge,
  type Edge,
  edgesOf,
  indexByMeridian,
  isOnEdge,
  metresToEdge,
  sideOf,
} from './edges.ts';
import {
  type Box,
  boxAt,
  DEGREE_METRES,
  metresBetween,
  type Position,
  RADIANS,
  ROUNDING_DEGREES,
  wrapped,
} from './sphere.ts';

type Path = readonly Position[];

export interface Parts {
  readonly points: readonly Position[];
  readonly lines: readonly Path[];
  /** Each is a list of closed rings: the outline, then its holes. */
  readonly polygons: readonly (readonly Path[])[];
}

interface Area {
  readonly edges: readonly Edge[];
  edgesAt(lon: number): readonly Edge[];
  /** Whether a ring goes round that pole, and no hole does. */
  readonly hasNorthPole: boolean;
  readonly hasSouthPole: boolean;
}

/** A pole that is a vertex is judged by the places this close to it. */
const BESIDE_POLE_DEGREES = 1e-9;

export class Shape {
  readonly box: Box;
  /** Set if the shape is one point. */
  readonly point: Position | undefined;

  /** Set if the shape is a box, as most fences are: a box that is certainly inside it. */
  readonly core: Box | undefined;

  readonly #points: readonly Position[];
  readonly #lines: readonly Edge[];
  readonly #areas: readonly Area[];
  readonly #edges: readonly Edge[];

  constructor({ points, lines, polygons }: Parts) {
    this.#points = points;
    this.#lines = lines.flatMap(edgesOf);
    this.#areas = polygons.map(areaOf);
    this.#edges = [...this.#lines, ...this.#areas.flatMap(({ edges }) => edges)];
    this.point = points.length === 1 && this.#edges.length === 0 ? points[0] : undefined;
    this.box = this.point ? boxAt(this.point) : boxOf(points, this.#edges, this.#areas);
    this.core = points.length + lines.length === 0 ? coreOf(this.#edges, this.box) : undefined;
  }

  get vertices(): number {
    return this.#points.length + this.#edges.length;
  }

  /** As in PostGIS, the outline of an area is not part of its inside. */
  contains(place: Position): boolean {
    return (
      this.#encloses(place) ||
      this.#points.some(({ lon, lat }) => lon === place.lon && lat === place.lat) ||
      this.#lines.some((edge) => isOnEdge(edge, place))
    );
  }

  covers(place: Position): boolean {
    // The poles and the antimeridian have more than one longitude.
    const isPlain = place.lon !== -180 && Math.abs(place.lat) < 90;
    const touches = ({ edges, edgesAt }: Area): boolean =>
      (isPlain ? edgesAt(place.lon) : edges).some((edge) => isOnEdge(edge, place));
    return this.contains(place) || this.#areas.some(touches);
  }

  metresTo(place: Position): number {
    if (this.point) return metresBetween(place, this.point);
    if (this.covers(place)) return 0;

    // The nearest vertex rules out most edges without a search along them.
    let least = Number.POSITIVE_INFINITY;
    for (const point of this.#points) least = Math.min(least, metresBetween(place, point));
    for (const { from } of this.#edges) least = Math.min(least, metresBetween(place, from));
    for (const edge of this.#edges) least = metresToEdge(edge, place, least);
    return least;
  }

  /** A distance that the place can move with no change to `contains` and `covers`. */
  clearanceAt(place: Position): number {
    if (this.#points.length > 0) return 0;

    let degrees = Math.min(1, 180 - Math.abs(place.lon));
    for (const edge of this.#edges) degrees = Math.min(degrees, degreesToEdge(edge, place));
    const poleward = Math.min(90, Math.abs(place.lat) + degrees);
    return degrees * DEGREE_METRES * Math.cos(poleward * RADIANS);
  }

  /** Both sides of the meridian must be inside, so a cut along the antimeridian is no outline. */
  #encloses({ lon, lat }: Position): boolean {
    if (Math.abs(lat) === 90) return this.#enclosesPole(lat);

    const westLon = lon === -180 ? 180 : lon;
    return (
      this.#areas.some((area) => isInside(area, lon, lat, true)) &&
      this.#areas.some((area) => isInside(area, westLon, lat, false))
    );
  }

  #enclosesPole(pole: number): boolean {
    const lat = pole - Math.sign(pole) * BESIDE_POLE_DEGREES;
    const meridians = this.#edges.filter(({ to }) => to.lat === pole).map(({ to }) => to.lon);
    return [0, ...meridians].every((lon) => this.#encloses({ lon: wrapped(lon), lat }));
  }
}

/** Counts the edges between the north pole and a place just east or just west of this one. */
function isInside(area: Area, lon: number, lat: number, leansEast: boolean): boolean {
  let inside = area.hasNorthPole;
  for (const edge of area.edgesAt(lon)) {
    const { from, to } = edge;
    const spans = leansEast ? from.lon <= lon !== to.lon <= lon : from.lon < lon !== to.lon < lon;
    if (!spans) continue;

    const side = sideOf(edge, lon, lat);
    if (side === 0) return false;
    if (side > 0) inside = !inside;
  }
  return inside;
}

/** A ring that goes round the world encloses the smaller of the two parts that it leaves. */
function areaOf(paths: readonly Path[]): Area {
  const rings = paths.map(edgesOf);
  let [hasNorthPole, hasSouthPole] = [false, false];

  for (const ring of rings) {
    let [turn, height] = [0, 0];
    for (const { from, to } of ring) {
      turn += to.lon - from.lon;
      height += (to.lon - from.lon) * Math.sin(((from.lat + to.lat) / 2) * RADIANS);
    }
    if (Math.round(turn / 360) % 2 === 0) continue;
    if (height / turn >= 0) hasNorthPole = !hasNorthPole;
    else hasSouthPole = !hasSouthPole;
  }

  const edges = rings.flat();
  return { edges, edgesAt: indexByMeridian(edges), hasNorthPole, hasSouthPole };
}

function coreOf(edges: readonly Edge[], { west, south, east, north }: Box): Box | undefined {
  const isUpright = ({ from, to }: Edge): boolean =>
    (from.lon === to.lon) !== (from.lat === to.lat);
  if (edges.length !== 4 || !edges.every(isUpright)) return undefined;

  const lons = new Set(edges.flatMap(({ from, to }) => [from.lon, to.lon]));
  const lats = new Set(edges.flatMap(({ from, to }) => [from.lat, to.lat]));
  const corners = new Set(edges.map(({ from }) => `${from.lon} ${from.lat}`));
  if (lons.size !== 2 || lats.size !== 2 || corners.size !== 4) return undefined;

  const inset = ROUNDING_DEGREES;
  return { west: west + inset, south: south + inset, east: east - inset, north: north - inset };
}

/** The box leaves out the widest range of longitudes that the shape does not touch. */
function boxOf(points: readonly Position[], edges: readonly Edge[], areas: readonly Area[]): Box {
  const spans = [...edges, ...points.map((point) => ({ from: point, to: point }))]
    .map(({ from, to }) => (from.lon <= to.lon ? { from, to } : { from: to, to: from }))
    .sort((a, b) => a.from.lon - b.from.lon);

  let south = areas.some((area) => area.hasSouthPole) ? -90 : 90;
  let north = areas.some((area) => area.hasNorthPole) ? 90 : -90;
  let reached = spans.reduce((most, { to }) => Math.max(most, to.lon), -180) - 360;
  let [west, gap] = [-180, 0];
  for (const { from, to } of spans) {
    if (from.lon - reached > gap) [west, gap] = [from.lon, from.lon - reached];
    reached = Math.max(reached, to.lon);
    south = Math.min(south, from.lat, to.lat);
    north = Math.max(north, from.lat, to.lat);
  }
  return { west: wrapped(west), south, east: wrapped(west) + 360 - gap, north };
}
