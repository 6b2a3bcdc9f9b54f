// The work of `peercq explain`: a plan as a tree, with its statistics if it has run.
import type { Plan } from '../../src/cq/sql/plan.ts';
import { Query } from '../../src/operators/query.ts';
import { formatSize } from '../../src/operators/size.ts';
import type {
  JoinInputStatistics,
  OperatorStatistics,
  QueryStatistics,
} from '../../src/operators/statistics.ts';
import { print, printable, printJson, say } from '../cli/output.ts';
import { planOrPoint } from './options.ts';

const TIMINGS = {
  none: 'Rows are taken as they come, and none is ever late.',
  expiry: 'Rows are joined as they come, and leave their windows with the watermark.',
  order: 'Rows wait for the watermark, and are taken in time order.',
};

export function explainSql(sql: string, { json }: { readonly json?: boolean }): void {
  const plan = planOrPoint(sql);
  const statistics = new Query(plan).statistics();
  const { streams, changelog, columns = null, warnings } = plan;

  if (json) printJson({ streams, changelog, columns, warnings, plan: statistics.plan });
  else {
    for (const line of planLines(plan, statistics, false)) print(line);
    for (const warning of warnings) say(`warning: ${printable(warning)}`);
  }
}

export function planLines(plan: Plan, statistics: QueryStatistics, hasRun: boolean): string[] {
  const { rowsIn, rowsOut, lateRows, stateBytes, exact } = statistics;
  const output = plan.changelog ? 'The output is a changelog.' : 'Each row is emitted once.';
  const totals = `${rowsIn} rows in, ${rowsOut} out, ${lateRows} late; ${formatSize(stateBytes)} of state; ${exact ? 'exact' : 'not exact'}.`;

  const summary = [`${output} ${TIMINGS[plan.timing]}`, ...(hasRun ? [totals] : [])];
  return [...treeOf(statistics.plan, hasRun), '', ...summary].map(printable);
}

function treeOf(node: OperatorStatistics, hasRun: boolean): string[] {
  const state = node.stateBytes > 0 ? `, ${formatSize(node.stateBytes)}` : '';
  const counts = hasRun ? `  (${node.rowsOut} rows${state})` : '';
  const probes = (node.joined ?? []).map((input) => `│  ${probesOf(input, hasRun)}`);

  const branches = node.inputs.flatMap((input, index) => {
    const [joint, trunk] = index === node.inputs.length - 1 ? ['└─ ', '   '] : ['├─ ', '│  '];
    return treeOf(input, hasRun).map((line, depth) => (depth === 0 ? joint : trunk) + line);
  });
  return [`${node.operator} ${node.detail}`.trimEnd() + counts, ...probes, ...branches];
}

function probesOf(
  { table, window, storedRows, probes }: JoinInputStatistics,
  hasRun: boolean,
): string {
  const steps = probes.map(({ table: target, access, on, selectivity }) => {
    const way = access === 'scan' ? 'scan' : `${access} index on ${on}`;
    const measured =
      selectivity === null ? '' : `, ${Number(selectivity.toPrecision(2))} matches each`;
    return `${target} (${way}${measured})`;
  });
  const stored = hasRun ? `, ${storedRows} stored,` : '';
  return `${table} [${window}]${stored} ${steps.length > 0 ? `probes ${steps.join(', then ')}` : 'is only looked up'}`;
}
