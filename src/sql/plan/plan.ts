// A query's two plans: `Logical` says what it means, and `PlanNode` which operators run it. Saved
// state holds a hash of the PlanNode tree, so renaming one of its fields discards that state.
import type { Expression, Slot } from '../expression.ts';
import type { PhenomenaNode } from './phenomena-plan.ts';

export interface Slide {
  readonly rangeMs: number;
  readonly slideMs: number;
}

/** A window that rows leave in the order in which they came. */
export type Extent =
  | { readonly kind: 'range'; readonly rangeMs: number }
  | { readonly kind: 'rows'; readonly count: number }
  | { readonly kind: 'unbounded' | 'now' };

export type Window =
  | Extent
  | ({ readonly kind: 'slide' } & Slide)
  | { readonly kind: 'latest'; readonly keys: readonly Expression[] };

export type Output =
  | {
      readonly kind: 'value';
      readonly name: string;
      readonly value: Expression;
      readonly table?: string;
    }
  /** Every field of the slot. `table` prefixes a name that is already taken. */
  | { readonly kind: 'fields'; readonly slot: Slot; readonly table: string };

export type AggregateName = 'count' | 'sum' | 'avg' | 'min' | 'max';

export interface AggregateCall {
  readonly name: AggregateName;
  readonly argument: Expression;
  readonly distinct: boolean;
}

export interface SortKey {
  readonly value: Expression;
  readonly descending: boolean;
  readonly nullsFirst: boolean;
}

export interface Scan {
  readonly kind: 'scan';
  readonly stream: string;
  readonly slot: Slot;
}

/** Its rows have the fields `keyField(i)`, `callField(i)` and, with a slide, `WINDOW_FIELDS`. */
export interface Grouping {
  readonly slot: Slot;
  readonly keys: readonly Expression[];
  readonly calls: readonly AggregateCall[];
  readonly slide: Slide | undefined;
}

export const keyField = (index: number): string => `key${index}`;
export const callField = (index: number): string => `call${index}`;
export const WINDOW_FIELDS = ['window_start', 'window_end'] as const;

type Unary =
  | { readonly kind: 'filter'; readonly conditions: readonly Expression[] }
  | { readonly kind: 'project'; readonly slot: Slot; readonly outputs: readonly Output[] }
  | ({ readonly kind: 'aggregate' } & Grouping)
  | { readonly kind: 'distinct' }
  | { readonly kind: 'top'; readonly keys: readonly SortKey[]; readonly count: number };

/** `offset` points at the clause, for the planner's refusals. */
export type Logical =
  | Scan
  | (Unary & { readonly input: Logical })
  | {
      readonly kind: 'window';
      readonly input: Logical;
      readonly window: Window;
      readonly offset: number;
    }
  | {
      readonly kind: 'limit';
      readonly input: Logical;
      readonly count: number;
      readonly offset: number;
    }
  | (PhenomenaNode<Logical> & { readonly offset: number })
  | LogicalJoin;

export interface LogicalJoin {
  readonly kind: 'join';
  readonly inputs: readonly Logical[];
  readonly conditions: readonly Expression[];
  /** A left join, which has two inputs. */
  readonly outer: boolean;
  readonly offset: number;
}

export interface JoinInput {
  readonly node: PlanNode;
  /** A `table` holds what its input, a changelog, has added and not retracted. */
  readonly window: Extent | { readonly kind: 'table' };
}

export interface JoinNode {
  readonly kind: 'join';
  readonly inputs: readonly JoinInput[];
  readonly conditions: readonly Expression[];
  readonly outer: boolean;
  /** Whether a combination is retracted when a member leaves. If not, it is emitted once. */
  readonly retracts: boolean;
  /** Whether combinations carry their oldest member's time, for a sliding aggregate above. */
  readonly spans: boolean;
}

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

/** The spatial operator, which joins objects (points) with fences (regions). */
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
   * What the operators above read from its rows, or undefined if they keep whole rows. An update
   * that changes none of these, and crosses no fence, needs no output.
   */
  readonly shown: readonly Expression[] | undefined;
}

export function spatialInputsOf({ objects, fences, fencesFirst }: SpatialNode): SpatialInput[] {
  if (!fences) return [objects];
  return fencesFirst ? [fences, objects] : [objects, fences];
}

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
  /** The score in terms of a distance and a time alone. No farther or older post beats it. */
  readonly bound: Expression;
}

export type PlanNode =
  | Scan
  | (Unary & { readonly input: PlanNode })
  | { readonly kind: 'window'; readonly input: PlanNode; readonly extent: Extent }
  | { readonly kind: 'latest'; readonly input: PlanNode; readonly keys: readonly Expression[] }
  | { readonly kind: 'limit'; readonly input: PlanNode; readonly count: number }
  | PhenomenaNode<PlanNode>
  | SpatialNode
  | VenusNode
  | JoinNode;

/** A column that the query reads from at least one of `streams`. */
export interface ColumnUse {
  readonly name: string;
  readonly exact: boolean;
  readonly streams: readonly string[];
}

export interface Plan {
  readonly root: PlanNode;
  /** The streams that it reads. Rows of equal time are taken in this order. */
  readonly streams: readonly string[];
  /** Whether output rows carry `_op`. */
  readonly changelog: boolean;
  /**
   * `none`: no result depends on time, so no row is late. `expiry`: rows are processed as they
   * come, and time only ends their windows. `order`: rows wait until they can go in time order.
   */
  readonly timing: 'none' | 'expiry' | 'order';
  /** The output's columns, unless `*` leaves them to the data. */
  readonly columns: readonly string[] | undefined;
  readonly reads: readonly ColumnUse[];
  /** The name of the table in each slot. */
  readonly tables: readonly string[];
  readonly warnings: readonly string[];
}

export function inputsOf(node: PlanNode): readonly PlanNode[] {
  if (node.kind === 'scan') return [];
  if (node.kind === 'spatial') return spatialInputsOf(node).map((input) => input.node);
  return 'inputs' in node ? node.inputs.map((input) => input.node) : [node.input];
}

/** The node and all beneath it. */
export function nodesOf(node: PlanNode): PlanNode[] {
  return [node, ...inputsOf(node).flatMap(nodesOf)];
}

/** The slots of a node's rows, in order. */
export function layoutOf(node: Logical | PlanNode): readonly Slot[] {
  if ('slot' in node) return [node.slot];
  if (node.kind === 'spatial') return inputsOf(node).flatMap(layoutOf);
  if ('input' in node) return layoutOf(node.input);
  return node.inputs.flatMap((input) => layoutOf('node' in input ? input.node : input));
}

/** Whether the node's output can take a row back. */
export function retracts(node: PlanNode): boolean {
  switch (node.kind) {
    case 'scan':
    case 'limit':
    case 'phenomena':
      return false;
    case 'filter':
    case 'project':
    case 'distinct':
      return retracts(node.input);
    case 'aggregate':
      return node.slide === undefined;
    case 'join':
      return node.retracts;
    case 'spatial':
      return node.objects.window.kind !== 'now';
    default:
      return true;
  }
}
