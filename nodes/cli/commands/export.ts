// `peercq export`: prints the account's running CQs as they were posted.
import { PeercqError } from '../../../src/runtime/errors.ts';
import { counted } from '../../terminal/format.ts';
import { printable, say } from '../../terminal/output.ts';
import { connect } from '../connect.ts';
import { addClientCommand, type ClientOptions, type Command, examples } from '../declare.ts';

export function addExport(program: Command): void {
  addClientCommand(program, 'export', "print this account's CQs as a file for post -f")
    .addHelpText('after', examples('export > cqs.yaml'))
    .action(exportCqs);
}

async function exportCqs(options: ClientOptions): Promise<void> {
  const [{ placeholdersIn }, { printCq }] = await Promise.all([
    import('../../../src/cq/placeholders.ts'),
    import('../../files/print-file.ts'),
  ]);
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

    printCq(definition, options);
    for (const variable of placeholdersIn(definition)) variables.add(variable);
    exported++;
    if (status === 'paused') paused++;
  }

  // An incomplete export must fail, or it would be mistaken for a full backup.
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
