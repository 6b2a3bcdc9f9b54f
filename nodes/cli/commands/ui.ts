// `peercq ui`: prints a link that signs in to the dashboard.
import { TICKET_LIFE_MS } from '../../api/dashboard/limits.ts';
import { print, printJson, say } from '../../terminal/output.ts';
import { connect } from '../connect.ts';
import { addClientCommand, type ClientOptions, type Command, examples } from '../declare.ts';

export function addUi(program: Command): void {
  addClientCommand(program, 'ui', "print a URL that signs in to this peer's dashboard")
    .addHelpText('after', examples('ui', 'ui --data ./other-peer'))
    .action(async (options: ClientOptions) => {
      const { url, expiresAt } = await (await connect(options)).signInLink();
      if (options.json) return printJson({ url, expiresAt });

      print(url);
      if (!process.stdout.isTTY) return;
      const minutes = TICKET_LIFE_MS / 60_000;
      say(`\nOpen it within ${minutes} minutes. Whoever does has full control of this peer.`);
    });
}
