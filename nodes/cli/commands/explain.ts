// `peercq explain`: shows the plan of a query or of a posted CQ, and what it has done so far.
import type { WatchDefinition } from '../../../src/cq/definition.ts';
import type { Client } from '../../client/client.ts';
import { ago, peerNamer, printFields, stateCell } from '../../terminal/format.ts';
import { printJson } from '../../terminal/output.ts';
import { connect } from '../connect.ts';
import { addClientCommand, type ClientOptions, type Command, examples } from '../declare.ts';

/** Matches SQL, even with a typo in its first word. Any other argument names a CQ. */
const SQL = /^\s*(?:select[\s*(]|with\s.*\bselect\b|\(|--|\/\*|$)|\sfrom\s.*\[|\*\s+from\s/is;

export function addExplain(program: Command): void {
  addClientCommand(program, 'explain', 'show the plan of a query or a CQ, and its live statistics')
    .argument('<sql|cq>', "a SELECT, or a CQ's name or id")
    .addHelpText(
      'after',
      examples(
        'explain "SELECT * FROM a [RANGE 5m] JOIN b [RANGE 5m] ON a.id = b.id"',
        'explain paid-orders',
      ),
    )
    .action(async (subject: string, options: ClientOptions) => {
      const { explainSql, explainStream } = await import('../../run/explain.ts');
      if (SQL.test(subject)) return explainSql(subject, options);

      const client = await connect(options);
      const explanation = await client.explain(subject);
      const { definition } = explanation;

      if ('sql' in definition) explainStream(definition, explanation, options);
      else if (options.json) printJson(explanation);
      else await explainWatch(definition, client, subject);
    });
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
