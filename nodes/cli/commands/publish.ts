// `peercq publish`: appends the rows of a file or a pipe to a named stream.
import type { Command } from 'commander';
import type { PublishOptions } from '../../run/publish.ts';
import { counted, sayWarnings } from '../../terminal/format.ts';
import { print, printJson } from '../../terminal/output.ts';
import { connect } from '../connect.ts';
import {
  addClientCommand,
  type ClientOptions,
  dateOrderOption,
  examples,
  LOCALE_OPTION,
  timeUnitOption,
} from '../declare.ts';

export function addPublishCommand(program: Command): void {
  addClientCommand(program, 'publish', 'append rows to a named stream')
    .argument('<stream>', 'the name that queries read as stream:NAME')
    .argument('[file]', 'CSV, JSON Lines or a JSON array (default: standard input)')
    .option('--time <field>', 'read all the input first, and send it in the order of this time')
    .addOption(timeUnitOption())
    .addOption(dateOrderOption())
    .option('--charset <name>', "the file's encoding, if it does not show it")
    .option(...LOCALE_OPTION)
    .addHelpText(
      'after',
      examples('publish orders orders.jsonl', 'publish payments export.csv --time paid_at'),
    )
    .action(publish);
}

async function publish(
  name: string,
  file: string | undefined,
  options: ClientOptions & PublishOptions,
): Promise<void> {
  const { publishInput } = await import('../../run/publish.ts');
  const result = await publishInput(name, file, options, () => connect(options));
  sayWarnings([result]);
  if (options.json) return printJson(result);

  const skipped = result.skipped > 0 ? `, and skipped ${result.skipped}` : '';
  print(`Published ${counted(result.rows, 'row')} to ${result.stream}${skipped}.`);
}
