// What the declarations of commands have in common.
import { type Command, Option } from 'commander';
import { SETTINGS, type SettingName } from '../daemon/setting-names.ts';

export const JSON_OPTION = ['--json', 'print JSON, one object a line'] as const;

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

/** Gathers the values of a repeatable option. */
export function append(value: string, earlier: readonly string[] = []): string[] {
  return [...earlier, value];
}

export function examples(...commands: readonly string[]): string {
  const lines = commands.map((command) => `  peercq ${command}`);
  return `\nExample${lines.length > 1 ? 's' : ''}:\n${lines.join('\n')}`;
}
