// Declares `peercq publish`.
import { type Command, Option } from 'commander';
import { DATE_ORDERS, TIME_UNITS } from '../../../src/cq/event-time.ts';
import { addClientCommand, examples } from '../declare.ts';

export function addPublishCommand(program: Command): void {
  addClientCommand(program, 'publish', 'append rows to a named stream')
    .argument('<stream>', 'the name that queries read as stream:NAME')
    .argument('[file]', 'CSV, JSON Lines or a JSON array (default: standard input)')
    .option('--time <field>', 'read all the input first, and send it in the order of this time')
    .addOption(
      new Option('--time-unit <unit>', 'the unit of times that are numbers').choices(TIME_UNITS),
    )
    .addOption(new Option('--date-order <order>', 'how to read 01/02/2024').choices(DATE_ORDERS))
    .option('--charset <name>', "the file's encoding, if it does not show it")
    .option('--locale <tag>', 'how to read 1,299 and 1.299 in CSV, such as de')
    .addHelpText(
      'after',
      examples('publish orders orders.jsonl', 'publish payments export.csv --time paid_at'),
    )
    .action(async (stream, file, options) =>
      (await import('../actions/publish.ts')).publish(stream, file, options),
    );
}
