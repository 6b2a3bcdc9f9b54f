// `peercq list`: shows the account's CQs, one on each line.
import type { CqSummary } from '../../../src/peer/views.ts';
import { ago, clipped, peerNamer, shortId, stateCell, valueText } from '../../terminal/format.ts';
import { type Cell, printJson, printTable, say } from '../../terminal/output.ts';
import { connect } from '../connect.ts';
import { addClientCommand, type ClientOptions, type Command, examples } from '../declare.ts';

const LIST_VALUE_CHARS = 48;

export function addList(program: Command): void {
  addClientCommand(program, 'list', "list this account's CQs")
    .option('--all', 'include those that have ended')
    .addHelpText('after', examples('list --all'))
    .action(async (options: ClientOptions & { readonly all?: boolean }) => {
      const client = await connect(options);
      const cqs = client.cqs({ all: options.all });
      if (options.json) {
        for await (const cq of cqs) printJson(cq);
        return;
      }

      const nameOf = peerNamer(await client.peers());
      const rows: Cell[][] = [];
      for await (const cq of cqs) rows.push(rowOf(cq, nameOf(cq.executor)));

      if (rows.length === 0) say('No CQs. Add one with "peercq post URL".');
      else printTable(['ID', 'NAME', 'STATUS', 'EXECUTOR', 'CHECKED', 'VALUE'], rows);
    });
}

function rowOf(cq: CqSummary, executor: string): Cell[] {
  return [shortId(cq.id), cq.name, stateCell(cq.status), executor, ago(cq.checkedAt), gist(cq)];
}

/** The value, or why there is no fresh one. A stream query has none, and shows its SQL. */
function gist({ status, reason, value, definition }: CqSummary): Cell {
  const sql = definition && 'sql' in definition ? definition.sql.replace(/\s+/g, ' ') : undefined;
  const note = status === 'ok' || reason === undefined ? sql : reason;
  if (note === undefined) return clipped(valueText(value), LIST_VALUE_CHARS);
  return { text: clipped(`(${note})`, LIST_VALUE_CHARS), colour: 'dim' };
}
