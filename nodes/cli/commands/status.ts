// `peercq status`: shows one peer's load and health.
import { counted, printFields, stateCell } from '../../terminal/format.ts';
import { printJson } from '../../terminal/output.ts';
import { connect } from '../connect.ts';
import { addClientCommand, type ClientOptions, type Command, examples } from '../declare.ts';

export function addStatus(program: Command): void {
  addClientCommand(program, 'status', "show this peer's load and health")
    .addHelpText('after', examples('status --json'))
    .action(async (options: ClientOptions) => {
      const now = await (await connect(options)).status();
      if (options.json) return printJson(now);

      const census = Object.entries(now.peers).filter(([, count]) => count > 0);
      printFields([
        ['name', now.name],
        ['health', now.problems.length > 0 ? now.problems : stateCell('ok')],
        ['peer', now.peer],
        ['account', now.account],
        ['listening', now.addresses.length > 0 ? now.addresses : 'nowhere'],
        ['peers', census.map(([state, count]) => `${count} ${state}`).join(', ') || 'none'],
        ['load', `${Math.round(100 * now.load)}% of a donation of ${now.donation}`],
        ['executing', `${counted(now.executing, 'CQ')} on ${counted(now.sources, 'source')}`],
        ['owning', counted(now.owned, 'CQ')],
        ['entries', `${now.entries.toLocaleString('en')}, with rf ${now.rf}`],
        ['outbox', `${counted(now.outbox, 'notification')} to deliver`],
      ]);
    });
}
