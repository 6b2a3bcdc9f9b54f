// What the declarations of commands have in common.
import type { Command } from 'commander';
import { SETTINGS, type SettingName } from '../daemon/setting-names.ts';
import { addConnectionOptions, type ConnectionOptions } from './connect.ts';

export const JSON_OPTION = ['--json', 'print JSON, one object a line'] as const;

export interface ClientOptions extends ConnectionOptions {
  readonly json?: boolean;
}

/** A command that is a client of a running peer. */
export function addClientCommand(program: Command, name: string, description: string): Command {
  return addConnectionOptions(program.command(name).description(description)).option(
    ...JSON_OPTION,
  );
}

export function addSettingOptions(command: Command, names: readonly SettingName[]): Command {
  for (const name of names) {
    const { value, help, repeatable } = SETTINGS[name];
    if (repeatable) command.option(`--${name} <${value}>`, `${help} (repeatable)`, append);
    else command.option(`--${name} <${value}>`, help);
  }
  return command.option('--config <file>', "a YAML file of a peer's settings");
}

export function examples(...commands: readonly string[]): string {
  const lines = commands.map((command) => `  peercq ${command}`);
  return `\nExample${lines.length > 1 ? 's' : ''}:\n${lines.join('\n')}`;
}

function append(value: string, earlier: readonly string[] = []): string[] {
  return [...earlier, value];
}
