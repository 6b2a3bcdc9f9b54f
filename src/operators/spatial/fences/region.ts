// The part of the sphere that a fence stands for. Its tests are those of the ST_ functions.

import { compile } from '../../../sql/compile.ts';
import type { Slot } from '../../../sql/expression.ts';
import type { Search } from '../../../sql/plan/plan.ts';
import { shapeOf } from '../../../values/geometry/geojson.ts';
import type { Shape } from '../../../values/geometry/shape.ts';
import {
  type Box,
  DEGREE_METRES,
  ellipseWithin,
  grown,
  holds,
  metresBetween,
  type Position,
  WORLD,
  wrapped,
} from '../../../values/geometry/sphere.ts';
import type { Value } from '../../../values/value.ts';
import { asNumber, identityOf } from '../../../values/value.ts';
import type { Tuple } from '../../operator.ts';

/** A radius that holds every object, even one without a position. */
export const EVERYWHERE_METRES = 360 * DEGREE_METRES;

/** Gaps are understated by this much, which is far more than rounding and searches can err. */
const GAP_ERROR_METRES = 0.001;

export class Region {
  readonly box: Box;
  /** For a box or a circle: what is certainly inside it. If round, it is the ellipse in this box. */
  readonly core: Box | undefined;
  readonly isRound: boolean;
  /** Only the centre of a search for the nearest can be missing. */
  readonly shape: Shape | undefined;
  readonly metres: number;

  readonly #centre: Position | undefined;
  readonly #search: Search;
  readonly #geometry: Value;

  constructor(search: Search, geometry: Value, metres: number) {
    this.#search = search;
    this.#geometry = geometry;
    this.shape = shapeOf(geometry);
    this.metres = metres;
    this.#centre = this.shape?.point;
    this.isRound = search.kind === 'near';
    if (!this.isRound) this.core = this.shape?.core;
    else this.core = this.#centre && ellipseWithin(this.#centre, metres);
    this.box = this.shape ? grown(this.shape.box, metres) : WORLD;
  }

  withRadius(metres: number): Region {
    return new Region(this.#search, this.#geometry, this.shape ? metres : EVERYWHERE_METRES);
  }

  has(place: Position | undefined): boolean {
    const { shape, metres } = this;
    if (!shape || !place) return metres === EVERYWHERE_METRES;

    const search = this.#search;
    if (search.kind === 'within' || search.kind === 'intersects') {
      if (this.core && holds(this.core, place)) return true;
      return search.kind === 'within' ? shape.contains(place) : shape.covers(place);
    }

    const distance = this.#centre ? metresBetween(place, this.#centre) : shape.metresTo(place);
    return search.kind === 'near' && search.isStrict ? distance < metres : distance <= metres;
  }

  /** How far the place and the region can move, together, before `has` can change. */
  gapAt(place: Position): number {
    const { shape, metres } = this;
    if (!shape) return 0;

    const gap = metres > 0 ? Math.abs(shape.metresTo(place) - metres) : shape.clearanceAt(place);
    return Math.max(0, gap - GAP_ERROR_METRES);
  }

  /** How far its outline is from where that of `old` was. Only a circle's move is measured. */
  metresFrom(old: Region): number {
    const [from, to] = [old.#centre, this.#centre];
    const isSame = from
      ? from.lon === to?.lon && from.lat === to.lat
      : this.#geometry === old.#geometry ||
        identityOf(this.#geometry) === identityOf(old.#geometry);

    if (isSame && this.metres === old.metres) return 0;
    if (!from || !to) return Number.POSITIVE_INFINITY;
    return metresBetween(from, to) + Math.abs(this.metres - old.metres) + GAP_ERROR_METRES;
  }

  /** The share to which the region would have to shrink about its middle to lose the place. */
  shareAt(place: Position): number {
    const centre = this.#centre;
    if (centre) return metresBetween(place, centre) / (this.metres || 1);

    const { west, south, east, north } = this.box;
    return Math.max(
      Math.abs(wrapped(place.lon - (west + east) / 2)) / ((east - west) / 2),
      Math.abs(place.lat - (south + north) / 2) / ((north - south) / 2),
    );
  }
}

/** Gives no region for a row that nothing can match. A search for the nearest starts unbounded. */
export function compileRegion(
  search: Search,
  layout: readonly Slot[],
): (tuple: Tuple) => Region | undefined {
  const geometryOf = compile(search.shape, layout);
  if (search.kind === 'nearest') {
    return (tuple) => new Region(search, geometryOf(tuple), EVERYWHERE_METRES);
  }

  const metresOf = search.kind === 'near' ? compile(search.metres, layout) : () => 0;
  return (tuple) => {
    const metres = asNumber(metresOf(tuple));
    if (metres === null || metres < 0) return undefined;

    const region = new Region(search, geometryOf(tuple), metres);
    return region.shape && region;
  };
}
