// What `explain` shows of a query: its operators, and what each has done so far.
import { required } from '../../runtime/invariant.ts';
import { describe, describeExpressions, describeWindow } from '../../sql/plan/describe.ts';
import { layoutOf, type Plan, type PlanNode } from '../../sql/plan/plan.ts';
import type { MissingColumn } from '../intake/missing-columns.ts';
import { Join } from '../join/join.ts';
import { Phenomena, type PhenomenaStatistics } from '../phenomena/phenomena.ts';
import { savedTime } from '../pieces.ts';
import { type Access, keysOf } from '../probe/access.ts';
import type { ProbeStep } from '../probe/probe-order.ts';
import type { Policy } from '../shed/eviction-index.ts';
import type { HarvestedProbe } from '../shed/harvester.ts';
import { Sole, type SpatialStatistics } from '../spatial/sole.ts';
import { Venus, type VenusStatistics } from '../venus/venus.ts';
import type { QueryParts } from './saved-query.ts';
import type { Stage } from './stages.ts';

interface ProbeStatistics {
  readonly table: string;
  readonly access: Access['kind'];
  /** The indexed expressions. */
  readonly on: string;
  /** Recent matches for each probe, or null before the first. */
  readonly selectivity: number | null;
  /** While the join is throttled: the share of the window that it scans. */
  readonly scanned?: number;
  /** While the join is throttled: how much older the partners tend to be, if they gather. */
  readonly lagMs?: number | null;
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
  /** Of a join that may shed: the policy in force. */
  readonly eviction?: Policy;
  readonly spatial?: SpatialStatistics;
  readonly phenomena?: PhenomenaStatistics;
  readonly venus?: VenusStatistics;
  readonly inputs: readonly OperatorStatistics[];
}

interface StreamStatistics {
  readonly name: string;
  readonly rows: number;
  readonly late: number;
  /** The latest event time that is believed. */
  readonly newest: number | null;
  readonly idle: boolean;
}

interface OverloadStatistics {
  /** The share of its comparisons that the most throttled join makes. */
  readonly throttle: number;
  /** Rows that met only part of the other windows. */
  readonly throttledRows: number;
  readonly evictedRows: number;
  /** On disk now, and what they would take in memory. */
  readonly spilledRows: number;
  readonly spilledBytes: number;
}

export interface QueryStatistics extends OverloadStatistics {
  readonly rowsIn: number;
  readonly rowsOut: number;
  readonly lateRows: number;
  /** Rows that wait for the watermark to reach them. */
  readonly waitingRows: number;
  /** Of live input: rows that the query has yet to take, and those it was too far behind for. */
  readonly queuedRows?: number;
  readonly droppedRows?: number;
  readonly stateBytes: number;
  readonly watermark: number | null;
  readonly exact: boolean;
  readonly streams: readonly StreamStatistics[];
  readonly missingColumns: readonly MissingColumn[];
  readonly plan: OperatorStatistics;
}

export function statisticsOf(query: QueryParts, exact: boolean): QueryStatistics {
  const { plan, intake, columns, root, overflow, rowsOut } = query;
  const streams = intake.streams.map(({ clock, rows, late }, rank) => ({
    name: required(plan.streams[rank], 'the name of a stream'),
    rows,
    late,
    newest: savedTime(clock.newest),
    idle: clock.isIdle,
  }));

  return {
    rowsIn: intake.rowsIn,
    rowsOut,
    lateRows: streams.reduce((sum, { late }) => sum + late, 0),
    waitingRows: intake.waitingRows,
    stateBytes: overflow.bytes,
    ...overloadStatistics(query),
    watermark: savedTime(intake.watermark),
    exact,
    streams,
    missingColumns: columns.missing(),
    plan: stageStatistics(root, plan),
  };
}

function overloadStatistics({ stages, spilling }: QueryParts): OverloadStatistics {
  const shedders = stages.flatMap(
    ({ operator }) => (operator instanceof Join && operator.shedder) || [],
  );
  const harvesters = shedders.flatMap(({ harvester }) => harvester ?? []);
  const shedRows = stages.reduce((sum, { operator }) => sum + (operator?.shedRows ?? 0), 0);
  return {
    throttle: Math.min(1, ...harvesters.map(({ fraction }) => fraction)),
    throttledRows: harvesters.reduce((sum, { partialProbes }) => sum + partialProbes, 0),
    evictedRows: shedders.reduce((sum, { evictor }) => sum + evictor.evictedRows, shedRows),
    spilledRows: spilling?.spilledRows ?? 0,
    spilledBytes: spilling?.spilledBytes ?? 0,
  };
}

function stageStatistics(stage: Stage, plan: Plan): OperatorStatistics {
  const { node, operator, inputs, rowsOut } = stage;
  return {
    operator: node.kind,
    detail: describe(node, plan),
    rowsIn: inputs.length > 0 ? inputs.reduce((sum, input) => sum + input.rowsOut, 0) : rowsOut,
    rowsOut,
    stateBytes: operator?.bytes ?? 0,
    ...(operator instanceof Join && {
      joined: joinStatistics(operator, node, plan),
      eviction: operator.shedder?.evictor.policy,
    }),
    ...(operator instanceof Sole && { spatial: operator.statistics() }),
    ...(operator instanceof Phenomena && { phenomena: operator.statistics() }),
    ...(operator instanceof Venus && { venus: operator.statistics() }),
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

  const probeStatistics = (step: ProbeStep & Partial<HarvestedProbe>): ProbeStatistics => ({
    table: required(tables[step.target], 'the probed table'),
    access: step.access.kind,
    on: describeExpressions(keysOf(step.access), plan),
    selectivity: step.probes > 0 ? step.matches / step.probes : null,
    ...(step.scanned !== undefined && { scanned: step.scanned, lagMs: step.lagMs }),
  });

  return join.statistics().map(({ rows, steps }, index) => ({
    table: required(tables[index], 'the table of an input'),
    window: describeWindow(required(inputs[index], 'an input of the join').window),
    storedRows: rows,
    probes: (join.shedder?.harvester?.probesOf(index) ?? steps).map(probeStatistics),
  }));
}
