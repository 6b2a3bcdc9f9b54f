// `peercq pause`, `resume` and `terminate`, which differ only in the request that they send.
import type { Command } from 'commander';
import { sayWarnings, shortId } from '../../terminal/format.ts';
import { print, printable, printJson } from '../../terminal/output.ts';
import { connect } from '../connect.ts';
import { addClientCommand, type ClientOptions, CQ_HELP, examples } from '../declare.ts';

const DONE = { pause: 'Paused', resume: 'Resumed', terminate: 'Terminated' } as const;

export function addChanges(program: Command): void {
  for (const [action, description] of [
    ['pause', 'stop checking CQs for now'],
    ['resume', 'check paused CQs again'],
    ['terminate', 'end CQs for good'],
  ] as const) {
    addClientCommand(program, action, description)
      .argument('<cq...>', CQ_HELP)
      .addHelpText('after', examples(`${action} kettle 3fa85f64`))
      .action(async (refs: readonly string[], options: ClientOptions) => {
        const results = await (await connect(options))[action](refs);

        for (const result of results) {
          if (options.json) printJson(result);
          else print(`${DONE[action]} ${printable(result.name)} (${shortId(result.id)}).`);
        }
        sayWarnings(results);
      });
  }
}
