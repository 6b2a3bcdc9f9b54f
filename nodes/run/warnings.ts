// What a run warns of: before it starts, while it sheds, and once it has ended.
import type { QuerySettings } from '../../src/cq/stream/query-settings.ts';
import type { Query } from '../../src/operators/query/query.ts';
import type { QueryStatistics } from '../../src/operators/query/statistics.ts';
import { nodesOf, type Plan, type PlanNode } from '../../src/sql/plan/plan.ts';
import type { ReaderConfig } from './input/row-reader.ts';
import { missingColumnWarnings, shedAmounts } from './output/plan-text.ts';
import type { ProgressLine } from './output/progress-line.ts';

function measuresTime(node: PlanNode): boolean {
  if ('inputs' in node) return node.inputs.some(({ window }) => window.kind === 'range');
  if (node.kind === 'phenomena') return true;
  if (node.kind === 'window') return node.extent.kind === 'range';
  return node.kind === 'aggregate' && node.slide !== undefined;
}

export function timeWarnings(
  plan: Plan,
  configs: readonly ReaderConfig[],
  settings: QuerySettings,
): string[] {
  const option = (settings.expiries && '--expire') ?? (settings.batchMs && '--batch');
  const timed = nodesOf(plan.root).some(measuresTime) ? 'its windows' : option;
  if (configs.some(({ time }) => time) || !timed) return [];
  return [
    `Without --time, a row's time is its arrival. For ${timed} to follow a column, give --time FIELD.`,
  ];
}

export function resultWarnings(statistics: QueryStatistics): string[] {
  const late = statistics.streams
    .filter((stream) => stream.late > 0)
    .map(
      (stream) =>
        `${stream.late} of the ${stream.rows} rows of ${stream.name} came late and were left out, so the result is not exact. Raise --lateness, or leave it out to have the input sorted.`,
    );
  const shed = shedAmounts(statistics).map(
    (amount) => `${amount}, so the result is not exact. Without --overflow shed, nothing is lost.`,
  );
  return [...missingColumnWarnings(statistics), ...late, ...shed];
}

/** A live run may never end, so it says at once when its results stop or start being exact. */
export function lossWarner(query: Query, progress: ProgressLine): () => void {
  let wasExact = true;
  return () => {
    if (query.exact === wasExact) return;
    wasExact = query.exact;
    progress.warn(
      wasExact
        ? 'Results are exact again.'
        : 'Rows are shed or late, so results are not exact for now.',
    );
  };
}
