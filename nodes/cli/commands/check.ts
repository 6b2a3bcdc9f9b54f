// Declares `peercq check`.
import { type Command, Option } from 'commander';
import { SETTINGS } from '../../daemon/setting-names.ts';
import type { CheckOptions } from '../actions/check.ts';
import { examples, JSON_OPTION } from '../declare.ts';
import { addSourceOptions } from '../watch-options.ts';

export function addCheckCommand(program: Command): void {
  const command = program
    .command('check')
    .description('read a source once, with no peer, to try out an item')
    .argument('<source>', 'an http, https or tcp URL, a file, or - for standard input');
  addSourceOptions(command);

  for (const name of ['proxy', 'ca', 'body-limit'] as const) {
    const { value, help } = SETTINGS[name];
    const variable = `PEERCQ_${name.toUpperCase().replace('-', '_')}`;
    command.addOption(new Option(`--${name} <${value}>`, help).env(variable));
  }

  command
    .option(...JSON_OPTION)
    .addHelpText(
      'after',
      examples(
        "check https://example.com/ --item 'css:h1'",
        "check prices.csv --item 'csv:price[symbol=IBM]' --locale de",
      ),
    )
    .action(async (source: string, options: CheckOptions) => {
      await (await import('../actions/check.ts')).checkSource(source, options);
    });
}
