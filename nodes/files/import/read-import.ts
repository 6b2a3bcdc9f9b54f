// Reads the file of `peercq import`, says what was lost, and applies --every and --notify.
import type { Definition } from '../../../src/cq/definition.ts';
import { PeercqError } from '../../../src/runtime/errors.ts';
import { counted } from '../../terminal/format.ts';
import { printable, say } from '../../terminal/output.ts';
import { TextFile } from '../text-file.ts';
import { definitionFromOptions } from '../watch-from-options.ts';
import { type Imported, importFile } from './convert.ts';

export interface ImportOptions {
  readonly every?: string;
  readonly notify?: readonly string[];
}

export async function readImport(
  path: string,
  options: ImportOptions,
): Promise<readonly Definition[]> {
  const file = await TextFile.read(path);
  const imported = importFile(file, process.env);
  for (const loss of imported.losses) say(printable(loss));
  if (imported.definitions.length === 0) {
    throw new PeercqError(
      'invalid',
      `${file.name} holds nothing to import. Give urlwatch's urls.yaml, or a file with a URL on each line.`,
    );
  }

  return completed(imported, options);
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
