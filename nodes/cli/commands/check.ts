// `peercq check`: reads a source once, and prints the value.
import type { Reading } from '../../../src/cq/watch/reading.ts';
import { PeercqError } from '../../../src/runtime/errors.ts';
import { CHECK_SETTINGS } from '../../daemon/settings/setting-names.ts';
import type { Flags } from '../../daemon/settings/settings.ts';
import type { SourceOptions } from '../../files/watch-from-options.ts';
import { print, printable, printJson, say, warn } from '../../terminal/output.ts';
import { addSettingOptions, type Command, examples, JSON_OPTION } from '../declare.ts';
import { addSourceOptions } from '../watch-options.ts';

type CheckOptions = SourceOptions & Flags;

export function addCheck(program: Command): void {
  addSettingOptions(addSourceOptions(program.command('check')), CHECK_SETTINGS)
    .description('read a source once, to try out an item')
    .argument('<source>', 'an http, https or tcp URL, a file, or - for standard input')
    .option(...JSON_OPTION)
    .addHelpText(
      'after',
      examples(
        "check https://example.com/ --item 'css:h1'",
        "check prices.csv --item 'csv:price[symbol=IBM]' --locale de",
      ),
    )
    .action(async (source: string, options: CheckOptions) => {
      const { readOnce } = await import('../../standalone/read-once.ts');
      const reading = await readOnce(source, options);
      if (reading) report(reading, options);
    });
}

function report(reading: Reading, { json }: CheckOptions): void {
  if (reading.kind !== 'value') {
    throw new PeercqError(
      reading.kind === 'empty' ? 'not-found' : 'unavailable',
      printable(reading.reason),
    );
  }

  const { value, number, warning } = reading;
  if (warning) warn(warning);
  if (json) {
    printJson({ value, number });
    return;
  }

  // Only the value goes to standard output, a list's members a line each, so that it can be piped.
  for (const member of Array.isArray(value) ? value : [value]) {
    const text = typeof member === 'string' ? member : JSON.stringify(member);
    print(text.split('\n').map(printable).join('\n'));
  }

  if (Array.isArray(value)) say(`(a list of ${value.length})`);
  else if (number !== null && String(number) !== String(value))
    say(`(read as the number ${number})`);
}
