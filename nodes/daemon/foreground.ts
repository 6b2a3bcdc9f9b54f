// Runs a daemon as the whole of this process, until a signal or `peercq leave` ends it.
import { messageOf } from '../../src/runtime/errors.ts';
import { aborted, interruption } from '../terminal/lifetime.ts';
import { printJson } from '../terminal/output.ts';
import type { Daemon } from './daemon.ts';
import { defaultDataDirectory } from './directory/layout.ts';
import { boundHeapGrowth } from './heap.ts';
import { openLog } from './log.ts';
import { type Flags, readSettings } from './settings/settings.ts';

export async function runInForeground(
  flags: Flags,
  welcome: (daemon: Daemon, data: string, isDefaultData: boolean) => void,
): Promise<void> {
  boundHeapGrowth();
  const settings = await readSettings(flags, process.env);
  const log = openLog(settings.logLevel);

  // LevelDB takes the permissions of its files from this.
  process.umask(0o077);

  // A peer must keep running if its output is closed, or if a promise is rejected unhandled.
  for (const stream of [process.stdout, process.stderr]) {
    stream.removeAllListeners('error').on('error', () => {});
  }
  process.on('unhandledRejection', (error) => log.error({ err: error }, messageOf(error)));

  // Loaded only now, so that a mistake in the settings is reported at once.
  const { Daemon } = await import('./daemon.ts');
  const interrupted = interruption();
  const daemon = await Daemon.start(settings, log);

  const { peer, name, addresses } = daemon.peer.status();
  if (!process.stderr.isTTY) log.info({ peer, name, addresses, api: daemon.apiUrl }, 'Ready');
  if (flags.json) printJson({ event: 'ready', peer, addresses, api: daemon.apiUrl });
  else welcome(daemon, settings.data, settings.data === defaultDataDirectory());

  const farewell = await Promise.race([
    daemon.left.then(() => 'Left the overlay'),
    aborted(interrupted).then(() => 'Handing work over. A second signal exits at once'),
  ]);
  log.info({}, farewell);
  await daemon.stop();
  log.info({}, 'Stopped');
}
