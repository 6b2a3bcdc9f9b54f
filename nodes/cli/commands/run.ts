// `peercq run`: runs a stream query on files or live sources, with no peer.
import { type Command, Option } from 'commander';
import { SETTINGS } from '../../../src/cq/stream/query-settings.ts';
import { RUN_SETTINGS } from '../../daemon/settings/setting-names.ts';
import { RUN_MEMORY } from '../../run/limits.ts';
import {
  addSettingOptions,
  append,
  choice,
  dateOrderOption,
  examples,
  JSON_OPTION,
  LOCALE_OPTION,
  timeUnitOption,
} from '../declare.ts';

export function addRun(program: Command): void {
  const command = program
    .command('run')
    .description('run a stream query on files or live sources, with no peer')
    .usage('<sql> --stream NAME=FILE|URL... [options]')
    .argument('<sql>', 'a SELECT, with a window such as [RANGE 5m] after each stream')
    .option(
      '--stream <name=file>',
      'a CSV or JSON file, its URL, -, or an mqtt, ws or SSE URL (repeatable)',
      append,
    )
    .option(
      '--time <field>',
      "the field with a row's time, or NAME=FIELD for one stream (repeatable)",
      append,
    )
    .addOption(timeUnitOption())
    .addOption(dateOrderOption())
    .option(
      '--lateness <duration>',
      "take a pipe's rows as they come, at most this far out of order",
    )
    .option('--charset <name>', "the files' encoding, if they do not show it")
    .option(...LOCALE_OPTION);

  for (const { field, argument, help } of SETTINGS) {
    command.option(`--${field} <${argument}>`, help, field === 'memory' ? RUN_MEMORY : undefined);
  }

  addSettingOptions(command, RUN_SETTINGS)
    .addOption(
      choice('--format <format>', 'default: a table on a terminal, else jsonl', [
        'table',
        'jsonl',
        'csv',
      ]),
    )
    .option('--final', 'of a changelog, print only the answer at the end')
    .option('--explain', 'afterwards, print the plan and its statistics on standard error')
    .addOption(new Option(...JSON_OPTION).conflicts('format'))
    .addHelpText(
      'after',
      examples(
        'run "SELECT window_start, count(*) FROM hits [RANGE 1h SLIDE 1h]" --stream hits=hits.csv --time ts',
        'run "SELECT o.id, p.amount FROM orders [RANGE 5m] o JOIN payments [RANGE 5m] p ON o.id = p.order_id" \\\n    --stream orders=orders.csv --stream payments=payments.jsonl --time ts',
      ),
    )
    .action(async (sql, options) => (await import('../../run/run.ts')).run(sql, options));
}
