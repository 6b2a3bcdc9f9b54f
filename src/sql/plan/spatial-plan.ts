// The plan node of the spatial operator, which joins objects (points) with fences (regions).
import type { Expression } from '../expression.ts';
import type { PlanNode } from './plan.ts';

export interface SpatialInput {
  readonly node: PlanNode;
  /** The rows of `now` are looked up and not kept. Only objects can be such rows. */
  readonly window:
    | { readonly kind: 'latest'; readonly keys: readonly Expression[] }
    | { readonly kind: 'unbounded' | 'now' };
  /** A row that fails these still replaces its key's last row, but meets nothing. */
  readonly conditions: readonly Expression[];
}

/** Its expressions read only the fence's row. */
export type Search =
  | { readonly kind: 'within' | 'intersects'; readonly shape: Expression }
  | {
      readonly kind: 'near';
      readonly shape: Expression;
      readonly metres: Expression;
      readonly isStrict: boolean;
    }
  /** At least the `count` nearest that pass `conditions`, with all ties. A `top` above picks. */
  | {
      readonly kind: 'nearest';
      readonly shape: Expression;
      readonly count: number;
      readonly conditions: readonly Expression[];
    };

export interface SpatialNode {
  readonly kind: 'spatial';
  readonly objects: SpatialInput;
  /** Without it there is one fence, which the query spells out. */
  readonly fences: SpatialInput | undefined;
  /** The order of the two in the query, and so in the rows that come out. */
  readonly fencesFirst: boolean;
  readonly point: Expression;
  readonly search: Search;
  /** The condition or the distance as the query has it. */
  readonly written: Expression;
  /**
   * All that is read from its rows, unless an operator above keeps them whole. A report that
   * changes none of these, and crosses no fence, then needs no output.
   */
  readonly shown: readonly Expression[] | undefined;
}

export function spatialInputsOf({ objects, fences, fencesFirst }: SpatialNode): SpatialInput[] {
  if (!fences) return [objects];
  return fencesFirst ? [fences, objects] : [objects, fences];
}
