// The `import` command: converts a file, says what was lost, and posts or prints the rest.
import type { Definition } from '../../../src/cq/definition.ts';
import { PeercqError } from '../../../src/runtime/errors.ts';
import { type Imported, importFile } from '../../files/import.ts';
import { printEntry } from '../../files/print-file.ts';
import { TextFile } from '../../files/text-file.ts';
import { counted, sayWarnings, shortId, stateCell } from '../../terminal/format.ts';
import { printable, printJson, printTable, say } from '../../terminal/output.ts';
import { type ConnectionOptions, connect } from '../connect.ts';
import { definitionFromOptions } from '../watch-from-options.ts';

export interface ImportOptions extends ConnectionOptions {
  readonly every?: string;
  readonly notify?: readonly string[];
  readonly dryRun?: boolean;
  readonly json?: boolean;
}

export async function importCqs(path: string, options: ImportOptions): Promise<void> {
  const file = await TextFile.read(path);
  if (file.warning !== undefined) say(file.warning);

  const imported = importFile(file, process.env);
  for (const loss of imported.losses) say(printable(loss));
  if (imported.definitions.length === 0) {
    throw new PeercqError(
      'invalid',
      `${file.name} holds nothing to import. Give urlwatch's urls.yaml, or a file with a URL on each line.`,
    );
  }

  const definitions = completed(imported, options);
  if (options.dryRun) for (const definition of definitions) printEntry(definition, options);
  else await post(definitions, options);
}

/** Neither a list of URLs nor urlwatch's jobs say when to check or whom to tell. */
function completed(
  { format, definitions }: Imported,
  options: ImportOptions,
): readonly Definition[] {
  const { every, notify } = options;
  if (format === 'cqs') {
    if (every === undefined && notify === undefined) return definitions;
    throw new PeercqError('invalid', 'A file of CQs has its own every and notify. Set them there.');
  }

  const model = definitionFromOptions('https://example.com/', { every, notify });
  const them = counted(definitions.length, 'CQ');
  if (every === undefined)
    say(`${them} will be checked every ${model.every}; --every changes that.`);
  if (notify === undefined)
    say('Notifications will go only to subscribers; --notify adds a target.');

  const shared = { every: model.every, notify: model.notify };
  const secrets = model.secrets && { secrets: model.secrets };
  return definitions.map((definition) => ({ ...definition, ...shared, ...secrets }));
}

async function post(definitions: readonly Definition[], options: ImportOptions): Promise<void> {
  const client = await connect(options);
  const posted = await client.post(definitions);
  sayWarnings(posted);

  if (options.json) {
    for (const cq of posted) printJson(cq);
    return;
  }
  printTable(
    ['ID', 'NAME', 'OUTCOME'],
    posted.map(({ id, name, outcome }) => [shortId(id), name, stateCell(outcome)]),
  );
}
