// `peercq start`: a daemon in the foreground, until a signal or `leave`.
import { messageOf } from '../../../src/runtime/errors.ts';
import type { Daemon } from '../../daemon/daemon.ts';
import { boundHeapGrowth } from '../../daemon/heap.ts';
import { defaultDataDirectory } from '../../daemon/layout.ts';
import { openLog } from '../../daemon/log.ts';
import { type Flags, readSettings, type Settings } from '../../daemon/settings.ts';
import { counted, printFields } from '../../terminal/format.ts';
import { aborted, interruption } from '../../terminal/lifetime.ts';
import { paint, print, printJson } from '../../terminal/output.ts';

export async function start(flags: Flags): Promise<void> {
  boundHeapGrowth();
  const settings = await readSettings(flags, process.env);
  const log = openLog(settings.logLevel);

  // LevelDB takes the permissions of its files from this.
  process.umask(0o077);

  // A peer outlives whoever was reading its output, and one stray promise.
  for (const stream of [process.stdout, process.stderr]) {
    stream.removeAllListeners('error').on('error', () => {});
  }
  process.on('unhandledRejection', (error) => log.error({ err: error }, messageOf(error)));

  // Loaded only now, so that a mistake in the settings is reported at once.
  const { Daemon } = await import('../../daemon/daemon.ts');
  const interrupted = interruption();
  const daemon = await Daemon.start(settings, log);

  const { peer, name, addresses } = daemon.peer.status();
  if (!process.stderr.isTTY) log.info({ peer, name, addresses, api: daemon.apiUrl }, 'Ready');
  if (flags.json) printJson({ event: 'ready', peer, addresses, api: daemon.apiUrl });
  else welcome(daemon, settings);

  const farewell = await Promise.race([
    daemon.left.then(() => 'Left the overlay'),
    aborted(interrupted).then(() => 'Handing work over. A second signal exits at once'),
  ]);
  log.info({}, farewell);
  await daemon.stop();
  log.info({}, 'Stopped');
}

function welcome({ peer, apiUrl }: Daemon, { data }: Settings): void {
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

  const where = data === defaultDataDirectory() ? '' : ' with the same --data';
  print(`\nIn another terminal${where}, "peercq post URL" watches a page,`);
  print('"peercq ui" opens the dashboard and "peercq invite" adds a machine.');
  print('Ctrl-C stops this peer.');
}
