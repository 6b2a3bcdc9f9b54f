// `peercq publish`: appends the rows of a file or a pipe to a named stream.
import type { Command } from 'commander';
import { connect } from '../connect.ts';
import {
  addClientCommand,
  dateOrderOption,
  examples,
  LOCALE_OPTION,
  timeUnitOption,
} from '../declare.ts';

export function addPublish(program: Command): void {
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
    .action(async (name, file, options) => {
      const { publishInput } = await import('../../run/publish.ts');
      await publishInput(name, file, options, () => connect(options));
    });
}
