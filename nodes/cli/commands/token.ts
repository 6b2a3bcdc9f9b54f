// `peercq token`: prints or replaces the token of a peer's API.
import { print, printJson } from '../../terminal/output.ts';
import { connect, locate } from '../connect.ts';
import { addClientCommand, type ClientOptions, type Command, examples } from '../declare.ts';

export function addToken(program: Command): void {
  addClientCommand(program, 'token', "print the token of this peer's API")
    .option('--rotate', 'replace it first, and shut out whoever has the old one')
    .addHelpText('after', examples('token', 'token --rotate'))
    .action(async (options: ClientOptions & { readonly rotate?: boolean }) => {
      const current = options.rotate
        ? await (await connect(options)).rotateToken()
        : (await locate(options))().token;

      if (options.json) printJson({ token: current });
      else print(current);
    });
}
