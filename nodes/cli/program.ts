// The command tree, and the one place where an error becomes a sentence and an exit code.
import { createRequire } from 'node:module';
import { Command, CommanderError } from 'commander';
import { messageOf, PeercqError } from '../../src/runtime/errors.ts';
import { endOnClosedPipe } from '../terminal/lifetime.ts';
import { addCheckCommand } from './commands/check.ts';
import { addCqCommands } from './commands/cqs.ts';
import { addTransferCommands } from './commands/files.ts';
import { addNotifyCommand } from './commands/notify.ts';
import { addPeerCommands } from './commands/peers.ts';
import { addPublishCommand } from './commands/publish.ts';
import { addSimCommands } from './commands/sim.ts';
import { addStreamCommands } from './commands/streams.ts';
import { addUiCommand } from './commands/ui.ts';

// Command modules only declare options, and import their work on use, so that `--help` is quick.
const COMMANDS = [
  addPeerCommands,
  addUiCommand,
  addCqCommands,
  addCheckCommand,
  addNotifyCommand,
  addTransferCommands,
  addPublishCommand,
  addStreamCommands,
  addSimCommands,
];

/** Returns the exit code. */
export async function runCommand(args: readonly string[]): Promise<number> {
  endOnClosedPipe();

  const program = new Command('peercq')
    .description('A monitor with no single point of failure.')
    .version(createRequire(import.meta.url)('peercq/package.json').version)
    .exitOverride();
  for (const add of COMMANDS) add(program);

  try {
    await program.parseAsync(args, { from: 'user' });
    return Number(process.exitCode ?? 0);
  } catch (error) {
    // Commander has already printed its own errors.
    if (error instanceof CommanderError) return error.exitCode === 0 ? 0 : 2;

    process.stderr.write(`peercq: ${messageOf(error)}\n`);
    return error instanceof PeercqError && error.code === 'invalid' ? 2 : 1;
  }
}
