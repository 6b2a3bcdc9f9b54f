// Builds the tree of operators for a plan, and runs each batch of rows through it.
import { compile, compileTest } from '../../sql/compile.ts';
import { signatureOf } from '../../sql/expression.ts';
import {
  inputsOf,
  type JoinInput,
  layoutOf,
  type Plan,
  type PlanNode,
  retracts,
  type Scan,
} from '../../sql/plan/plan.ts';
import { Aggregate } from '../aggregate/aggregate.ts';
import { compileGrouping } from '../aggregate/groups.ts';
import { SlidingAggregate } from '../aggregate/sliding.ts';
import type { Batch } from '../intake/intake.ts';
import { Join } from '../join/join.ts';
import type { Operator, Row } from '../operator.ts';
import { Phenomena } from '../phenomena/phenomena.ts';
import { Distinct } from '../relational/distinct.ts';
import { Filter } from '../relational/filter.ts';
import { Latest } from '../relational/latest.ts';
import { Limit } from '../relational/limit.ts';
import { compileProjection, Project, type Projection } from '../relational/project.ts';
import { Top } from '../relational/top.ts';
import { Window } from '../relational/window.ts';
import type { Budget } from '../shed/budget.ts';
import { canShed, type Shedding } from '../shed/shedder.ts';
import { Sole, type SoleOptions, tableTimingOf } from '../spatial/sole.ts';
import { TimedLatest } from '../spatial/updates/timed-latest.ts';
import type { StoreProvider, WindowStore } from '../store/store.ts';
import { Venus } from '../venus/venus.ts';

interface StageContext {
  readonly plan: Plan;
  readonly stores: StoreProvider;
  /** Only under `overflow: shed`. */
  readonly shedding: Shedding | undefined;
  readonly spatial: SoleOptions;
  readonly budget: Budget;
  sourceOf(stream: string): string | undefined;
}

/**
 * A node of the plan at work. A scan has no operator, since its rows come from the intake. Nor has a
 * projection of a join, which the join makes itself so as not to copy each combination first.
 */
export class Stage {
  readonly node: PlanNode;
  readonly inputs: readonly Stage[];
  readonly operator: Operator | undefined;
  rowsOut = 0;

  readonly #rank: number;

  constructor(node: PlanNode, context: StageContext, projection?: Projection) {
    const isFused = node.kind === 'project' && node.input.kind === 'join';
    const fused = isFused ? compileProjection(node.outputs, layoutOf(node.input)) : undefined;
    this.node = node;
    this.inputs = inputsOf(node).map((input) => new Stage(input, context, fused));
    this.operator =
      node.kind === 'scan' || fused ? undefined : operatorOf(node, context, projection);
    this.#rank = node.kind === 'scan' ? context.plan.streams.indexOf(node.stream) : -1;
  }

  /** This stage and all beneath it. */
  all(): Stage[] {
    return [this, ...this.inputs.flatMap((input) => input.all())];
  }

  run(batch: Batch): readonly Row[] {
    const inputs = this.inputs.map((input) => input.run(batch));
    const rows =
      this.operator?.process(inputs, batch.progress) ?? inputs[0] ?? batch.rows[this.#rank] ?? [];
    this.rowsOut += rows.length;
    return rows;
  }
}

function operatorOf(
  node: Exclude<PlanNode, Scan>,
  context: StageContext,
  projection: Projection | undefined,
): Operator {
  if (node.kind === 'join') {
    return new Join(node, {
      storeOf: (input) => storeOf(input, context),
      shedding: canShed(node) ? context.shedding : undefined,
      resultOf: projection ?? ((tuple) => tuple.slice()),
    });
  }
  if (node.kind === 'spatial') {
    return new Sole(node, context.spatial, context.budget.bytes, context.sourceOf);
  }
  if (node.kind === 'venus') return new Venus(node, context.budget);

  const layout = layoutOf(node.input);
  switch (node.kind) {
    case 'filter':
      return new Filter(compileTest(node.conditions, layout));
    case 'project':
      return new Project(compileProjection(node.outputs, layout));
    case 'window':
      return new Window(node.extent, storeOf({ node: node.input, window: node.extent }, context));
    case 'latest': {
      const timing = tableTimingOf(node.input, node.keys, context.spatial.settings);
      if (timing.expireMs || timing.batchMs) return new TimedLatest(timing);
      return new Latest(node.keys.map((key) => compile(key, layout)));
    }
    case 'phenomena':
      return new Phenomena(node, context.budget, context.shedding?.lose);
    case 'distinct':
      return new Distinct();
    case 'limit':
      return new Limit(node.count);
    case 'top':
      return new Top({ ...node, layout, keepsRest: retracts(node.input) });
    case 'aggregate':
      return node.slide
        ? new SlidingAggregate(compileGrouping(node, layout), node.slide)
        : new Aggregate(compileGrouping(node, layout), retracts(node.input));
  }
}

/** Only windows of a source's own rows can be shared: a computed row is never the same object. */
function storeOf(
  { node, window }: JoinInput,
  { plan, stores, sourceOf }: StageContext,
): WindowStore {
  const scan = node.kind === 'filter' ? node.input : node;
  const source = scan.kind === 'scan' ? sourceOf(scan.stream) : undefined;
  if (source === undefined) return stores.window(undefined);

  const conditions = node.kind === 'filter' ? node.conditions : [];
  const filter = conditions.map((condition) => signatureOf(condition, layoutOf(node))).sort();
  return stores.window(JSON.stringify([source, filter, window, plan.timing]));
}
