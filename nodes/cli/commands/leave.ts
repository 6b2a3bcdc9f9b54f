// `peercq leave`: has a peer hand everything over and leave its overlay.
import { print, printable, printJson } from '../../terminal/output.ts';
import { connect } from '../connect.ts';
import { addClientCommand, type ClientOptions, type Command, examples } from '../declare.ts';

export function addLeave(program: Command): void {
  addClientCommand(program, 'leave', 'hand everything over and leave the overlay for good')
    .addHelpText('after', examples('leave --data ./old-peer'))
    .action(async (options: ClientOptions) => {
      const { peer, name } = await (await connect(options)).leave();
      if (options.json) printJson({ peer, name });
      else print(`${printable(name)} has handed everything over and left the overlay.`);
    });
}
