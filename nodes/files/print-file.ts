// Prints CQs as a file that `post -f` reads.
import { stringify } from 'yaml';
import type { Definition } from '../../src/cq/definition.ts';
import { print, printJson } from '../terminal/output.ts';

/** As one member of a YAML list. Placeholders stay in the file, and their values out of it. */
export function printEntry(definition: Definition, { json }: { readonly json?: boolean }): void {
  const { secrets: _secrets, name, notify, ...fields } = definition;
  const entry = { name, ...fields, ...(notify.length > 0 && { notify }) };
  if (json) printJson(entry);
  else print(stringify([entry], { lineWidth: 0, singleQuote: true }).replace(/\n$/, ''));
}
