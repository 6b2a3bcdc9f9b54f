// `peercq start`: runs a peer in the foreground.
import type { Daemon } from '../../daemon/daemon.ts';
import { SETTING_NAMES } from '../../daemon/settings/setting-names.ts';
import type { Flags } from '../../daemon/settings/settings.ts';
import { counted, printFields } from '../../terminal/format.ts';
import { paint, print } from '../../terminal/output.ts';
import { addSettingOptions, type Command, examples, JSON_OPTION } from '../declare.ts';

export function addStart(program: Command): void {
  addSettingOptions(program.command('start'), SETTING_NAMES)
    .description('run a peer in the foreground')
    .option(...JSON_OPTION)
    .addHelpText('after', '\nEach option is also a variable: --allow-net is PEERCQ_ALLOW_NET.')
    .addHelpText(
      'after',
      examples('start', 'start --join TOKEN --name attic --allow-net 192.168.1.0/24'),
    )
    .action(async (flags: Flags) => {
      const { runInForeground } = await import('../../daemon/foreground.ts');
      await runInForeground(flags, welcome);
    });
}

function welcome({ peer, apiUrl }: Daemon, data: string, isDefaultData: boolean): void {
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
