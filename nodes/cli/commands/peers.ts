// Declares the commands about peers.
import type { Command } from 'commander';
import { SETTING_NAMES } from '../../daemon/setting-names.ts';
import { addClientCommand, addSettingOptions, examples, JSON_OPTION } from '../declare.ts';

const actions = () => import('../actions/peers.ts');

export function addPeerCommands(program: Command): void {
  addSettingOptions(program.command('start'), SETTING_NAMES)
    .description('run a peer in the foreground')
    .option(...JSON_OPTION)
    .addHelpText('after', '\nEach option is also a variable: --allow-net is PEERCQ_ALLOW_NET.')
    .addHelpText(
      'after',
      examples('start', 'start --join TOKEN --name attic --allow-net 192.168.1.0/24'),
    )
    .action(async (flags) => (await import('../actions/start.ts')).start(flags));

  addClientCommand(program, 'invite', 'print a token with which another peer can join')
    .option('--guest', 'admit it to the overlay only, not to this account')
    .addHelpText('after', examples('invite', 'invite --guest'))
    .action(async (options) => (await actions()).invite(options));

  addClientCommand(program, 'leave', 'hand everything over and leave the overlay for good')
    .addHelpText('after', examples('leave --data ./old-peer'))
    .action(async (options) => (await actions()).leave(options));

  addClientCommand(program, 'peers', 'list the peers that this one knows')
    .addHelpText('after', examples('peers'))
    .action(async (options) => (await actions()).peers(options));

  addClientCommand(program, 'status', "show this peer's load and health")
    .addHelpText('after', examples('status --json'))
    .action(async (options) => (await actions()).status(options));

  addClientCommand(program, 'ui', "print a URL that signs in to this peer's dashboard")
    .addHelpText('after', examples('ui', 'ui --data ./other-peer'))
    .action(async (options) => (await actions()).ui(options));

  addClientCommand(program, 'token', "print the token of this peer's API")
    .option('--rotate', 'replace it first, and shut out whoever has the old one')
    .addHelpText('after', examples('token', 'token --rotate'))
    .action(async (options) => (await actions()).token(options));
}
