// Prints the plan of a stream query for `peercq explain`, whether it is bare SQL or a posted CQ.
import type { StreamDefinition } from '../../src/cq/definition.ts';
import { fillIn } from '../../src/cq/placeholders.ts';
import { sharedPlan } from '../../src/cq/stream/stream-fields.ts';
import { Query } from '../../src/operators/query/query.ts';
import type { Explanation } from '../../src/peer/views.ts';
import {
  type Cell,
  print,
  printable,
  printJson,
  printTable,
  say,
  warn,
} from '../terminal/output.ts';
import { planOrThrow } from './options.ts';
import { missingColumnWarnings, planJson, planLines } from './output/plan-text.ts';

export function explainSql(sql: string, { json }: { readonly json?: boolean }): void {
  const plan = planOrThrow(sql);
  const statistics = new Query(plan).statistics();

  if (json) printJson(planJson(plan, statistics));
  else {
    for (const line of planLines(plan, statistics, false)) print(line);
    for (const warning of plan.warnings) say(`warning: ${printable(warning)}`);
  }
}

export function explainStream(
  { sql, streams }: StreamDefinition,
  explanation: Explanation,
  { json }: { readonly json?: boolean },
): void {
  const plan = sharedPlan(fillIn(sql), Object.keys(streams));
  const statistics = explanation.statistics ?? new Query(plan).statistics();
  const warnings = [...plan.warnings, ...missingColumnWarnings(statistics)];
  if (json) {
    printJson({ ...planJson(plan, statistics), warnings, ...explanation });
    return;
  }

  const isRunning = explanation.statistics !== undefined;
  for (const line of planLines(plan, statistics, isRunning)) print(line);
  if (isRunning) printInputs(explanation);
  else say('It is not running now, so it has no statistics. "peercq show" says why.');
  for (const warning of warnings) warn(warning);
}

function printInputs({ statistics, inputs = [] }: Explanation): void {
  const rows = inputs.map(({ name, state, malformed, reason = '' }): Cell[] => {
    const stream = statistics?.streams.find((other) => other.name === name);
    const newest = stream?.newest ?? null;
    return [
      name,
      state === 'up'
        ? { text: stream?.idle ? 'idle' : 'up', colour: 'green' }
        : { text: 'down', colour: 'red' },
      ...[stream?.rows ?? 0, stream?.late ?? 0, malformed].map(String),
      newest === null ? '-' : new Date(newest).toISOString(),
      reason,
    ];
  });
  if (rows.length === 0) return;

  print('');
  printTable(['STREAM', 'STATE', 'ROWS', 'LATE', 'MALFORMED', 'NEWEST', 'NOTE'], rows);
}
