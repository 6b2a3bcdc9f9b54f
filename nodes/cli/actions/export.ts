// `peercq export`: an account's running CQs, as they were posted.
import { placeholdersIn } from '../../../src/cq/placeholders.ts';
import { PeercqError } from '../../../src/runtime/errors.ts';
import { printEntry } from '../../files/print-file.ts';
import { counted } from '../../terminal/format.ts';
import { printable, say } from '../../terminal/output.ts';
import { connect } from '../connect.ts';
import type { ClientOptions } from '../declare.ts';

export async function exportCqs(options: ClientOptions): Promise<void> {
  const client = await connect(options);
  const variables = new Set<string>();
  const missing: string[] = [];
  let exported = 0;
  let paused = 0;

  for await (const { name, status, definition } of client.cqs({ verbatim: true })) {
    if (definition === null) {
      missing.push(name);
      continue;
    }

    printEntry(definition, options);
    for (const variable of placeholdersIn(definition)) variables.add(variable);
    exported++;
    if (status === 'paused') paused++;
  }

  // A backup with holes in it must not look like a whole one.
  if (missing[0] !== undefined) {
    throw new PeercqError(
      'unavailable',
      `The export lacks ${counted(missing.length, 'CQ')} that no peer answered for, such as ${printable(missing[0])}: see "peercq status", then try again.`,
    );
  }

  say(`Exported ${counted(exported, 'CQ')}.`);
  if (variables.size > 0) say(`To post them, set ${[...variables].sort().join(', ')}.`);
  if (paused > 0) say(`A file does not record pauses: ${paused} would run on another overlay.`);
}
