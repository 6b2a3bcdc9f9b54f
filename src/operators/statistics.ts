// What `explain` shows of a query: its operators, and what each has done so far.
import { describe, describeExpressions, describeWindow } from '../cq/sql/describe.ts';
import { layoutOf, type Plan, type PlanNode } from '../cq/sql/plan.ts';
import type { MissingColumn } from './column-watch.ts';
import { keysOf } from './join/access.ts';
import { Join } from './join/join.ts';
import type { Stage } from './stages.ts';

export interface ProbeStatistics {
  readonly table: string;
  readonly access: 'hash' | 'ordered' | 'scan';
  /** The indexed expressions. */
  readonly on: string;
  /** Recent matches for each probe, or null before the first. */
  readonly selectivity: number | null;
}

export interface JoinInputStatistics {
  readonly table: string;
  readonly window: string;
  readonly storedRows: number;
  /** The probes that a row of this input makes, in their present order. */
  readonly probes: readonly ProbeStatistics[];
}

export interface OperatorStatistics {
  readonly operator: PlanNode['kind'];
  readonly detail: string;
  readonly rowsIn: number;
  readonly rowsOut: number;
  readonly stateBytes: number;
  readonly joined?: readonly JoinInputStatistics[];
  readonly inputs: readonly OperatorStatistics[];
}

export interface StreamStatistics {
  readonly name: string;
  readonly rows: number;
  readonly late: number;
  /** The latest event time that is believed. */
  readonly newest: number | null;
  readonly idle: boolean;
}

export interface QueryStatistics {
  readonly rowsIn: number;
  readonly rowsOut: number;
  readonly lateRows: number;
  /** Rows that wait for the watermark to reach them. */
  readonly waitingRows: number;
  readonly stateBytes: number;
  readonly watermark: number | null;
  readonly exact: boolean;
  readonly streams: readonly StreamStatistics[];
  readonly missingColumns: readonly MissingColumn[];
  readonly plan: OperatorStatistics;
}

export function stageStatistics(stage: Stage, plan: Plan): OperatorStatistics {
  const { node, operator, inputs, rowsOut } = stage;
  return {
    operator: node.kind,
    detail: describe(node, plan),
    rowsIn: operator ? inputs.reduce((sum, input) => sum + input.rowsOut, 0) : rowsOut,
    rowsOut,
    stateBytes: operator?.bytes ?? 0,
    ...(operator instanceof Join && { joined: joinStatistics(operator, node, plan) }),
    inputs: inputs.map((input) => stageStatistics(input, plan)),
  };
}

function joinStatistics(join: Join, node: PlanNode, plan: Plan): JoinInputStatistics[] {
  const inputs = node.kind === 'join' ? node.inputs : [];
  const tables = inputs.map((input) =>
    layoutOf(input.node)
      .map((slot) => plan.tables[slot])
      .join('+'),
  );

  return join.statistics().map(({ rows, steps }, index) => ({
    table: tables[index] ?? '',
    window: describeWindow(inputs[index]?.window ?? { kind: 'table' }),
    storedRows: rows,
    probes: steps.map(({ target, access, probes, matches }) => ({
      table: tables[target] ?? '',
      access: access.kind,
      on: describeExpressions(keysOf(access), plan),
      selectivity: probes > 0 ? matches / probes : null,
    })),
  }));
}
