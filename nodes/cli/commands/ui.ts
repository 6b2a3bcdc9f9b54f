// Declares the command that leads to the dashboard.
import type { Command } from 'commander';
import { addClientCommand, examples } from '../declare.ts';

export function addUiCommand(program: Command): void {
  addClientCommand(program, 'ui', "print a URL that signs in to this peer's dashboard")
    .addHelpText('after', examples('ui', 'ui --data ./other-peer'))
    .action(async (options) => (await import('../actions/ui.ts')).ui(options));
}
