// The plan node of Venus, which ranks the posts in a window by distance and age for one ask.
import type { Expression, Slot } from '../expression.ts';
import type { JoinInput, SortKey } from './plan.ts';

/** In a `bound`, the slot whose fields `metres` and `recency` stand in for a post. */
export const STAND_IN: Slot = -1;

/** At least the `count` best pairs that pass `conditions`, with all ties. A `top` above picks. */
export interface VenusNode {
  readonly kind: 'venus';
  /** The posts, in a RANGE, and the newest ask, in FROM's order. The query may spell the ask out. */
  readonly inputs: readonly JoinInput[];
  /** The index of the posts among them. */
  readonly posts: number;
  readonly rangeMs: number;
  readonly conditions: readonly Expression[];
  readonly count: number;
  readonly score: SortKey;
  readonly ranking: 'linear' | 'exponential';

  /** Of a post: where it is, and the time that its age is counted from. */
  readonly point: Expression;
  readonly recency: Expression;
  /** Of the ask: where it is, and the metres beyond which no post passes. */
  readonly centre: Expression;
  readonly radius: Expression | undefined;
  /** The score of a stand-in, which no farther or older post can beat. */
  readonly bound: Expression;
}
