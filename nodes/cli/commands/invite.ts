// `peercq invite`: prints a token with which another peer can join.
import { print, printJson, say } from '../../terminal/output.ts';
import { connect } from '../connect.ts';
import { addClientCommand, type ClientOptions, type Command, examples } from '../declare.ts';

export function addInvite(program: Command): void {
  addClientCommand(program, 'invite', 'print a token with which another peer can join')
    .option('--guest', 'admit it to the overlay only, not to this account')
    .addHelpText('after', examples('invite', 'invite --guest'))
    .action(async (options: ClientOptions & { readonly guest?: boolean }) => {
      const token = await (await connect(options)).invite({ guest: options.guest });
      if (options.json) return printJson({ token });

      print(token);
      if (!process.stdout.isTTY) return;
      const grant = options.guest ? 'this overlay' : 'this overlay and to all your CQs';
      say('\nOn the other machine, run "peercq start --join" with this invite.');
      say(`Keep it secret: it admits anyone to ${grant}, and does not expire.`);
    });
}
