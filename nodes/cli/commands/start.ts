// `peercq start`: runs a peer in the foreground.
import type { Command } from 'commander';
import type { Started } from '../../daemon/foreground.ts';
import { SETTING_NAMES } from '../../daemon/settings/setting-names.ts';
import type { Flags } from '../../daemon/settings/settings.ts';
import { counted, printFields } from '../../terminal/format.ts';
import { paint, print, printJson } from '../../terminal/output.ts';
import { addSettingOptions, examples, JSON_OPTION } from '../declare.ts';

export function addStartCommand(program: Command): void {
  addSettingOptions(program.command('start'), SETTING_NAMES)
    .description('run a peer in the foreground')
    .option(...JSON_OPTION)
    .addHelpText('after', '\nEach option is also a variable: --allow-net is PEERCQ_ALLOW_NET.')
    .addHelpText(
      'after',
      examples('start', 'start --join TOKEN --name attic --allow-net 192.168.1.0/24'),
    )
    .action(start);
}

async function start(flags: Flags): Promise<void> {
  const { runInForeground } = await import('../../daemon/foreground.ts');
  await runInForeground(flags, flags.json ? printReadyEvent : welcome);
}

function printReadyEvent({ daemon }: Started): void {
  const { peer, addresses } = daemon.peer.status();
  printJson({ event: 'ready', peer, addresses, api: daemon.apiUrl });
}

function welcome({ daemon: { peer, apiUrl }, data, isDefaultData }: Started): void {
  const { name, addresses } = peer.status();
  const others = peer.peers().filter(({ self, state }) => !self && state === 'alive').length;
  const company = others === 0 ? 'on its own' : `with ${counted(others, 'other peer')}`;

  print(`${paint('bold', name)} is running, ${company}.\n`);
  printFields([
    ['peer', peer.id],
    ['listening', addresses.length === 0 ? 'nowhere' : addresses],
    ['api', apiUrl],
    ['data', data],
  ]);

  const where = isDefaultData ? '' : ' with the same --data';
  print(`\nIn another terminal${where}, "peercq post URL" watches a page,`);
  print('"peercq ui" opens the dashboard and "peercq invite" adds a machine.');
  print('Ctrl-C stops this peer.');
}
