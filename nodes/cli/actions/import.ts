// `peercq import`: converts a file, says what was lost, and posts or prints the rest.
import type { Definition } from '../../../src/cq/definition.ts';
import { PeercqError } from '../../../src/runtime/errors.ts';
import { type Imported, importFile } from '../../files/import.ts';
import { printEntry } from '../../files/print-file.ts';
import { TextFile } from '../../files/text-file.ts';
import { counted } from '../../terminal/format.ts';
import { printable, say } from '../../terminal/output.ts';
import type { ClientOptions } from '../declare.ts';
import { definitionFromOptions } from '../watch-from-options.ts';
import { postAndReport } from './cq-changes.ts';

interface ImportOptions extends ClientOptions {
  readonly every?: string;
  readonly notify?: readonly string[];
  readonly dryRun?: boolean;
}

export async function importCqs(path: string, options: ImportOptions): Promise<void> {
  const file = await TextFile.read(path);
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
  else await postAndReport(definitions, options);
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
