// The command tree, and the one place where an error becomes a sentence and an exit code.
import { createRequire } from 'node:module';
import { Command, CommanderError } from 'commander';
import { messageOf, PeercqError } from '../../src/runtime/errors.ts';
import { endOnClosedPipe } from '../terminal/lifetime.ts';
import { addCqCommands } from './commands/cqs.ts';
import { addFileCommands } from './commands/files.ts';
import { addPeerCommands } from './commands/peers.ts';
import { addSimCommands } from './commands/sim.ts';
import { addStreamCommands } from './commands/streams.ts';
import { addTrialCommands } from './commands/trials.ts';
import { examples } from './declare.ts';

// Command modules only declare options, and import their action on use, so that `--help` is quick.
const GROUPS = {
  'To try things out, with no peer:': addTrialCommands,
  'Peers:': addPeerCommands,
  'Continual queries (CQs):': addCqCommands,
  'Files of CQs:': addFileCommands,
  'Stream queries:': addStreamCommands,
  'More:': addSimCommands,
};

export function createProgram(): Command {
  const program = new Command('peercq')
    .description('A monitor with no single point of failure.')
    .version(createRequire(import.meta.url)('peercq/package.json').version)
    .addHelpText('after', examples('watch https://example.com/ --item css:h1', 'post --help'))
    .exitOverride();

  for (const [heading, add] of Object.entries(GROUPS)) add(program.commandsGroup(heading));
  return program.helpCommand(true);
}

/** Returns the exit code. */
export async function runCommand(args: readonly string[]): Promise<number> {
  endOnClosedPipe();

  try {
    await createProgram().parseAsync(args, { from: 'user' });
    return Number(process.exitCode ?? 0);
  } catch (error) {
    // Commander has already printed its own errors.
    if (error instanceof CommanderError) return error.exitCode === 0 ? 0 : 2;

    process.stderr.write(`peercq: ${messageOf(error)}\n`);
    return error instanceof PeercqError && error.code === 'invalid' ? 2 : 1;
  }
}
