// Prints CQs as a file that `post -f` reads.
import { stringify } from 'yaml';
import type { Definition } from '../../src/cq/definition.ts';
import { print, printJson } from '../terminal/output.ts';

/** As one member of a YAML list. Placeholders stay in the file, and their values out of it. */
export function printCq(definition: Definition, { json }: { readonly json?: boolean }): void {
  const { secrets: _secrets, name, notify, ...fields } = definition;
  const cq = { name, ...fields, ...(notify.length > 0 && { notify }) };
  if (json) printJson(cq);
  else print(stringify([cq], { lineWidth: 0, singleQuote: true }).replace(/\n$/, ''));
}
