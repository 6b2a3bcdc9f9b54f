// The command tree, and the one place where an error becomes a sentence and an exit code.
import { createRequire } from 'node:module';
import { Command, CommanderError } from 'commander';
import { messageOf, PeercqError } from '../../src/runtime/errors.ts';
import { endOnClosedPipe } from '../terminal/lifetime.ts';
import { addCheck } from './commands/check.ts';
import { addDemo } from './commands/demo.ts';
import { addExplain } from './commands/explain.ts';
import { addExport } from './commands/export.ts';
import { addHistory } from './commands/history.ts';
import { addImport } from './commands/import.ts';
import { addInvite } from './commands/invite.ts';
import { addLeave } from './commands/leave.ts';
import { addList } from './commands/list.ts';
import { addNotify } from './commands/notify.ts';
import { addChanges } from './commands/pause-resume-terminate.ts';
import { addPeers } from './commands/peers.ts';
import { addPost } from './commands/post.ts';
import { addPublish } from './commands/publish.ts';
import { addRun } from './commands/run.ts';
import { addSchema } from './commands/schema.ts';
import { addShow } from './commands/show.ts';
import { addSim } from './commands/sim.ts';
import { addStart } from './commands/start.ts';
import { addStatus } from './commands/status.ts';
import { addSubscribe } from './commands/subscribe.ts';
import { addToken } from './commands/token.ts';
import { addUi } from './commands/ui.ts';
import { addWatch } from './commands/watch.ts';
import { examples } from './declare.ts';

// Every command's file is loaded for `--help`. So each imports only types and the small modules that
// print, and leaves anything heavier (zod, yaml, libp2p) to a dynamic import in its action.
const GROUPS = {
  'To try things out, with no peer:': [addCheck, addWatch, addNotify, addDemo],
  'Peers:': [addStart, addInvite, addLeave, addPeers, addStatus, addUi, addToken],
  'Continual queries (CQs):': [addPost, addList, addShow, addHistory, addSubscribe, addChanges],
  'Files of CQs:': [addImport, addExport, addSchema],
  'Stream queries:': [addRun, addPublish, addExplain],
  'More:': [addSim],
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
