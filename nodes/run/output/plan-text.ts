// Describes a plan as a tree of text or as JSON, with its statistics if it has run.
import { formatSize } from '../../../src/operators/collections/size.ts';
import type {
  JoinInputStatistics,
  OperatorStatistics,
  QueryStatistics,
} from '../../../src/operators/query/statistics.ts';
import type { SpatialStatistics } from '../../../src/operators/spatial/sole.ts';
import type { Plan } from '../../../src/sql/plan/plan.ts';
import { printable } from '../../terminal/output.ts';

const TIMINGS = {
  none: 'Rows are taken as they come, and none is ever late.',
  expiry: 'Rows are joined as they come, and leave their windows with the watermark.',
  order: 'Rows wait for the watermark, and are taken in time order.',
};

const EVICTIONS = { oldest: 'age', pattern: 'arrival pattern', frequency: 'key frequency' };

export function planJson(plan: Plan, statistics: QueryStatistics): object {
  const { streams, changelog, columns = null, warnings } = plan;
  return { streams, changelog, columns, warnings, plan: statistics.plan };
}

export function missingColumnWarnings({ missingColumns }: QueryStatistics): string[] {
  return missingColumns.map(({ name, streams, suggestion }) => {
    const hint = suggestion === undefined ? '' : ` Did you mean ${suggestion}?`;
    return `No row of ${streams.join(' or ')} has a column ${name}, so it was NULL.${hint}`;
  });
}

export function planLines(plan: Plan, statistics: QueryStatistics, hasRun: boolean): string[] {
  const { rowsIn, rowsOut, lateRows, stateBytes, exact } = statistics;
  const output = plan.changelog ? 'The output is a changelog.' : 'Each row is emitted once.';
  const totals = `${rowsIn} rows in, ${rowsOut} out, ${lateRows} late; ${formatSize(stateBytes)} of state; ${exact ? 'exact' : 'not exact'}.`;

  const summary = [
    `${output} ${TIMINGS[plan.timing]}`,
    ...(hasRun ? [totals, ...overloadLines(statistics)] : []),
  ];
  return [...treeOf(statistics.plan, hasRun), '', ...summary].map(printable);
}

export function shedAmounts({
  evictedRows,
  throttledRows,
  droppedRows,
}: QueryStatistics): string[] {
  return [
    ...(evictedRows ? [`${evictedRows} rows were evicted to save memory`] : []),
    ...(throttledRows
      ? [`${throttledRows} rows met only part of the other windows to save time`]
      : []),
    ...(droppedRows ? [`${droppedRows} rows were dropped from a full queue`] : []),
  ];
}

function overloadLines(statistics: QueryStatistics): string[] {
  const { throttle, spilledRows, spilledBytes, queuedRows } = statistics;
  return [
    ...(spilledRows
      ? [`${spilledRows} rows (${formatSize(spilledBytes)}) are spilled to disk`]
      : []),
    ...(queuedRows ? [`${queuedRows} rows are queued`] : []),
    ...(throttle < 1 ? [`It is throttled to ${percentOf(throttle)} of its comparisons`] : []),
    ...shedAmounts(statistics),
  ].map((sentence) => `${sentence}.`);
}

function percentOf(share: number): string {
  return `${Number((100 * share).toPrecision(2))}%`;
}

function treeOf(node: OperatorStatistics, hasRun: boolean): string[] {
  const state = node.stateBytes > 0 ? `, ${formatSize(node.stateBytes)}` : '';
  const counts = hasRun ? `  (${node.rowsOut} rows${state})` : '';
  const probes = (node.joined ?? []).map((input) => `│  ${probesOf(input, hasRun)}`);
  if (node.eviction) probes.push(`│  when memory is full it evicts by ${EVICTIONS[node.eviction]}`);
  if (node.spatial && hasRun) probes.push(`│  ${spatialOf(node.spatial)}`);
  if (node.phenomena && hasRun) {
    const { phenomena, values, readings } = node.phenomena;
    probes.push(`│  ${phenomena} present, among ${readings} readings of ${values} values`);
  }
  if (node.venus && hasRun) {
    const { stored, cells, searches, scored } = node.venus;
    probes.push(
      `│  ${stored} posts stored in ${cells} cells; ${searches} searches scored ${scored}`,
    );
  }

  const branches = node.inputs.flatMap((input, index) => {
    const [joint, trunk] = index === node.inputs.length - 1 ? ['└─ ', '   '] : ['├─ ', '│  '];
    return treeOf(input, hasRun).map((line, depth) => (depth === 0 ? joint : trunk) + line);
  });
  return [`${node.operator} ${node.detail}`.trimEnd() + counts, ...probes, ...branches];
}

function spatialOf(spatial: SpatialStatistics): string {
  const { fences, objects, keeps, marginMetres, policy, pairTests, shed } = spatial;
  const stored = {
    none: 'objects only looked up',
    all: `${objects} objects stored`,
    answers: `${objects} objects stored (those inside)`,
    cached: `${objects} objects stored (those within ${Math.round(marginMetres)} m of a fence)`,
  };
  const losses = shed > 0 ? `, ${shed} reports shed` : '';
  return `${fences} ${fences === 1 ? 'fence' : 'fences'}, ${stored[keeps]}, ${pairTests} pair tests (${policy} policy)${losses}`;
}

function probesOf(
  { table, window, storedRows, probes }: JoinInputStatistics,
  hasRun: boolean,
): string {
  const steps = probes.map(({ table: target, access, on, selectivity, scanned, lagMs }) => {
    const part = scanned === undefined ? '' : ` at ${percentOf(scanned)}`;
    const lag = lagMs ? `, lag ${lagMs / 1000}s` : '';
    const way = (access === 'scan' ? 'scan' : `${access} index on ${on}`) + part + lag;
    const measured =
      selectivity === null ? '' : `, ${Number(selectivity.toPrecision(2))} matches each`;
    return `${target} (${way}${measured})`;
  });
  const stored = hasRun ? `, ${storedRows} stored,` : '';
  return `${table} [${window}]${stored} ${steps.length > 0 ? `probes ${steps.join(', then ')}` : 'is only looked up'}`;
}
