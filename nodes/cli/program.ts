// The command tree, and the one place where an error becomes a sentence and an exit code.
import { createRequire } from 'node:module';
import { Command, CommanderError } from 'commander';
import { messageOf, PeercqError } from '../../src/runtime/errors.ts';
import { endOnClosedPipe } from '../terminal/lifetime.ts';
import { addCheckCommand } from './commands/check.ts';
import { addDemoCommand } from './commands/demo.ts';
import { addExplainCommand } from './commands/explain.ts';
import { addExportCommand } from './commands/export.ts';
import { addHistoryCommand } from './commands/history.ts';
import { addImportCommand } from './commands/import.ts';
import { addInviteCommand } from './commands/invite.ts';
import { addLeaveCommand } from './commands/leave.ts';
import { addListCommand } from './commands/list.ts';
import { addNotifyCommand } from './commands/notify.ts';
import { addPauseResumeTerminateCommands } from './commands/pause-resume-terminate.ts';
import { addPeersCommand } from './commands/peers.ts';
import { addPostCommand } from './commands/post.ts';
import { addPublishCommand } from './commands/publish.ts';
import { addRunCommand } from './commands/run.ts';
import { addSchemaCommand } from './commands/schema.ts';
import { addShowCommand } from './commands/show.ts';
import { addSimCommand } from './commands/sim.ts';
import { addStartCommand } from './commands/start.ts';
import { addStatusCommand } from './commands/status.ts';
import { addSubscribeCommand } from './commands/subscribe.ts';
import { addTokenCommand } from './commands/token.ts';
import { addUiCommand } from './commands/ui.ts';
import { addWatchCommand } from './commands/watch.ts';
import { examples } from './declare.ts';

// Every command's file is loaded for `--help`. So each imports only types and the small modules that
// print, and leaves anything heavier (zod, yaml, libp2p) to a dynamic import in its action.
const GROUPS = {
  'To try things out, with no peer:': [
    addCheckCommand,
    addWatchCommand,
    addNotifyCommand,
    addDemoCommand,
  ],
  'Peers:': [
    addStartCommand,
    addInviteCommand,
    addLeaveCommand,
    addPeersCommand,
    addStatusCommand,
    addUiCommand,
    addTokenCommand,
  ],
  'Continual queries (CQs):': [
    addPostCommand,
    addListCommand,
    addShowCommand,
    addHistoryCommand,
    addSubscribeCommand,
    addPauseResumeTerminateCommands,
  ],
  'Files of CQs:': [addImportCommand, addExportCommand, addSchemaCommand],
  'Stream queries:': [addRunCommand, addPublishCommand, addExplainCommand],
  'More:': [addSimCommand],
};

export function createProgram(): Command {
  const program = new Command('peercq')
    .description('A monitor with no single point of failure.')
    .version(createRequire(import.meta.url)('peercq/package.json').version)
    .addHelpText('after', examples('watch https://example.com/ --item css:h1', 'post --help'))
    .exitOverride();

  for (const [heading, commands] of Object.entries(GROUPS)) {
    program.commandsGroup(heading);
    for (const add of commands) add(program);
  }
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
