// The options and help texts that several commands share.
import { type Command, Option } from 'commander';
import { DATE_ORDERS, TIME_UNITS } from '../../src/values/time.ts';
import { SETTINGS, type SettingName } from '../daemon/settings/setting-names.ts';

export type { Command };

export const JSON_OPTION = ['--json', 'print JSON, one object a line'] as const;
export const LOCALE_OPTION = [
  '--locale <tag>',
  'how to read 1,299 and 1.299 in CSV, such as de',
] as const;
export const CQ_HELP = 'a name, an id, or the start of an id';

export interface ClientOptions {
  readonly data?: string;
  readonly api?: string;
  readonly json?: boolean;
}

/** A command that is a client of a running peer. */
export function addClientCommand(program: Command, name: string, description: string): Command {
  return program
    .command(name)
    .description(description)
    .option('--data <dir>', 'data directory of the peer to ask (default: as for start)')
    .option('--api <url>', 'API of the peer to ask, with its token in PEERCQ_TOKEN')
    .option(...JSON_OPTION);
}

export function addSettingOptions(command: Command, names: readonly SettingName[]): Command {
  for (const name of names) {
    const { value, help, repeatable } = SETTINGS[name];
    if (repeatable) command.option(`--${name} <${value}>`, `${help} (repeatable)`, append);
    else command.option(`--${name} <${value}>`, help);
  }
  return command.option('--config <file>', "a YAML file of a peer's settings");
}

export function choice(flags: string, help: string, choices: readonly string[]): Option {
  return new Option(flags, help).choices(choices);
}

export function timeUnitOption(): Option {
  return choice('--time-unit <unit>', 'the unit of times that are numbers', TIME_UNITS);
}

export function dateOrderOption(): Option {
  return choice('--date-order <order>', 'how to read 01/02/2024', DATE_ORDERS);
}

/** Gathers the values of a repeatable option. */
export function append(value: string, earlier: readonly string[] = []): string[] {
  return [...earlier, value];
}

export function examples(...commands: readonly string[]): string {
  const lines = commands.map((command) => `  peercq ${command}`);
  return `\nExample${lines.length > 1 ? 's' : ''}:\n${lines.join('\n')}`;
}
