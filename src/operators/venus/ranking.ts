// The query's score, compiled: of real posts for one ask, and of the best that a cell could hold.

import { compile, compileTest } from '../../sql/compile.ts';
import { constant } from '../../sql/expression.ts';
import { layoutOf, STAND_IN, type VenusNode } from '../../sql/plan/plan.ts';
import { positionOf } from '../../values/geometry/geojson.ts';
import { metresToBox } from '../../values/geometry/sphere.ts';
import { instantOf } from '../../values/time.ts';
import type { Value } from '../../values/value.ts';
import { asNumber } from '../../values/value.ts';
import type { Tuple } from '../operator.ts';
import { ROUNDING_METRES } from './limits.ts';
import type { Cell, Post } from './pyramid.ts';

/** Lower scores are better here, whichever way the query sorts. NULL is the worst. */
export interface Ask {
  readonly tuple: Tuple;
  readonly time: number;
  /** Infinity if the query sets none. */
  readonly radiusMetres: number;
  /** The row that the query sees. */
  pairWith(post: Post): Tuple;
  /** Undefined if the pair fails the query's conditions. */
  scoreOf(post: Post): number | undefined;
  /** No post that is at least this far and at most this recent scores less. */
  boundAt(metres: number, recency: Value): number;
  /** No post in the cell is nearer. */
  metresTo(cell: Cell): number;
}

export interface Ranking {
  postOf(ordinal: number, time: number, tuple: Tuple): Post;
  askOf(time: number, tuple: Tuple): Ask;
}

export function compileRanking(node: VenusNode): Ranking {
  const [postSlots = [], askSlots = []] = [node.posts, 1 - node.posts].map((index) => {
    const input = node.inputs[index];
    return input && layoutOf(input.node);
  });
  const pointOf = compile(node.point, postSlots);
  const recencyOf = compile(node.recency, postSlots);
  const centreOf = compile(node.centre, askSlots);
  const radiusOf = compile(node.radius ?? constant(null), askSlots);
  const bound = compile(node.bound, [STAND_IN, ...askSlots]);
  const passes = compileTest(node.conditions, layoutOf(node));
  const score = compile(node.score.value, layoutOf(node));
  const sign = node.score.descending ? -1 : 1;
  const ranked = (value: Value, ifNull: number): number =>
    typeof value === 'number' ? sign * value : ifNull;

  return {
    postOf(ordinal, time, tuple) {
      const recency = recencyOf(tuple);
      const key = asNumber(recency) ?? instantOf(recency) ?? Number.NEGATIVE_INFINITY;
      return { ordinal, time, tuple, position: positionOf(pointOf(tuple)), recency, key };
    },

    askOf(time, tuple) {
      const centre = positionOf(centreOf(tuple));
      const pairWith = (post: Post): Tuple =>
        node.posts === 0 ? post.tuple.concat(tuple) : tuple.concat(post.tuple);
      return {
        tuple,
        time,
        radiusMetres: asNumber(radiusOf(tuple)) ?? Number.POSITIVE_INFINITY,
        pairWith,
        scoreOf(post) {
          const pair = pairWith(post);
          return passes(pair) ? ranked(score(pair), Number.POSITIVE_INFINITY) : undefined;
        },
        // The same arithmetic as the score's, so that it rounds the same way.
        boundAt: (metres, recency) =>
          ranked(bound([{ metres, recency }, ...tuple]), Number.NEGATIVE_INFINITY),
        metresTo: ({ box }) =>
          centre ? Math.max(0, metresToBox(centre, box) - ROUNDING_METRES) : 0,
      };
    },
  };
}
