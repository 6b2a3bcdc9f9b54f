// `peercq explain` for a posted CQ: its plan, and what it has done so far.
import {
  isStream,
  type StreamDefinition,
  type WatchDefinition,
} from '../../../src/cq/definition.ts';
import { fillIn } from '../../../src/cq/placeholders.ts';
import { sharedPlan } from '../../../src/cq/stream/stream-fields.ts';
import { Query } from '../../../src/operators/query/query.ts';
import type { Explanation } from '../../../src/peer/views.ts';
import type { Client } from '../../client/client.ts';
import { missingColumnWarnings, planJson, planLines } from '../../run/explain.ts';
import { ago, peerNamer, printFields, stateCell } from '../../terminal/format.ts';
import { type Cell, print, printJson, printTable, say, warn } from '../../terminal/output.ts';
import { connect } from '../connect.ts';
import type { ClientOptions } from '../declare.ts';

export async function explainCq(ref: string, options: ClientOptions): Promise<void> {
  const client = await connect(options);
  const explanation = await client.explain(ref);
  const { definition } = explanation;

  if (isStream(definition)) explainStream(definition, explanation, options);
  else if (options.json) printJson(explanation);
  else await explainWatch(definition, client, ref);
}

function explainStream(
  { sql, streams }: StreamDefinition,
  explanation: Explanation,
  { json }: ClientOptions,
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

async function explainWatch(watch: WatchDefinition, client: Client, ref: string): Promise<void> {
  const [cq, peers] = await Promise.all([client.show(ref), client.peers()]);
  const { source, every, timezone, item, ignore, when, rearm, cooldown, query, notify } = watch;
  const clause = (lead: string, text: string | undefined): string => (text ? `${lead}${text}` : '');

  printFields([
    ['fetch', `${source} every ${every}${clause(' in ', timezone)}`],
    ['extract', item + clause(', ignoring ', ignore?.join(' and '))],
    ['fire', `when ${when}${clause(', rearming at ', rearm)}${clause(', then rest ', cooldown)}`],
    ['query', query && `${query.item} of ${query.source}`],
    ['notify', ['subscribers', ...notify.map(({ url }) => url)]],
    ['executor', peerNamer(peers)(cq.executor)],
    ['status', stateCell(cq.status)],
    ['reason', cq.reason],
    ['checked', ago(cq.checkedAt)],
  ]);
}
