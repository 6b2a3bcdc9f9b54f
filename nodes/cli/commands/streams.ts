// Declares the commands about stream queries: run, publish and explain.
import { type Command, Option } from 'commander';
import { SETTINGS } from '../../../src/cq/stream/query-settings.ts';
import { DATE_ORDERS, TIME_UNITS } from '../../../src/values/time.ts';
import { RUN_SETTINGS } from '../../daemon/setting-names.ts';
import { RUN_MEMORY } from '../../run/limits.ts';
import type { RunOptions } from '../../run/options.ts';
import {
  addClientCommand,
  addSettingOptions,
  append,
  type ClientOptions,
  choice,
  examples,
  JSON_OPTION,
} from '../declare.ts';

/** Also text that is meant as SQL and has a slip in its first word. Anything else names a CQ. */
const SQL = /^\s*(?:select[\s*(]|with\s.*\bselect\b|\(|--|\/\*|$)|\sfrom\s.*\[|\*\s+from\s/is;

const timeUnit = (): Option =>
  choice('--time-unit <unit>', 'the unit of times that are numbers', TIME_UNITS);
const dateOrder = (): Option =>
  choice('--date-order <order>', 'how to read 01/02/2024', DATE_ORDERS);
const LOCALE_OPTION = ['--locale <tag>', 'how to read 1,299 and 1.299 in CSV, such as de'] as const;

export function addStreamCommands(program: Command): void {
  const run = program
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
    .addOption(timeUnit())
    .addOption(dateOrder())
    .option(
      '--lateness <duration>',
      "take a pipe's rows as they come, at most this far out of order",
    )
    .option('--charset <name>', "the files' encoding, if they do not show it")
    .option(...LOCALE_OPTION);

  for (const { field, argument, help } of SETTINGS) {
    run.option(`--${field} <${argument}>`, help, field === 'memory' ? RUN_MEMORY : undefined);
  }

  addSettingOptions(run, RUN_SETTINGS)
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
    .action(async (sql: string, options: RunOptions) => {
      await (await import('../../run/run.ts')).run(sql, options);
    });

  addClientCommand(program, 'publish', 'append rows to a named stream')
    .argument('<stream>', 'the name that queries read as stream:NAME')
    .argument('[file]', 'CSV, JSON Lines or a JSON array (default: standard input)')
    .option('--time <field>', 'read all the input first, and send it in the order of this time')
    .addOption(timeUnit())
    .addOption(dateOrder())
    .option('--charset <name>', "the file's encoding, if it does not show it")
    .option(...LOCALE_OPTION)
    .addHelpText(
      'after',
      examples('publish orders orders.jsonl', 'publish payments export.csv --time paid_at'),
    )
    .action(async (stream, file, options) =>
      (await import('../actions/publish.ts')).publish(stream, file, options),
    );

  addClientCommand(program, 'explain', 'show the plan of a query or a CQ, and its live statistics')
    .argument('<sql|cq>', "a SELECT, or a CQ's name or id")
    .addHelpText(
      'after',
      examples(
        'explain "SELECT * FROM a [RANGE 5m] JOIN b [RANGE 5m] ON a.id = b.id"',
        'explain paid-orders',
      ),
    )
    .action(async (subject: string, options: ClientOptions) => {
      if (SQL.test(subject)) (await import('../../run/explain.ts')).explainSql(subject, options);
      else await (await import('../actions/explain.ts')).explainCq(subject, options);
    });
}
