// Posts one watch and prints its notifications, on a peer that lives only as long as `peercq watch`.
import type { Peer } from '../../src/peer/peer.ts';
import { sleep, systemClock } from '../../src/runtime/clock.ts';
import { attempt } from '../../src/runtime/errors.ts';
import { Cleanup } from '../daemon/cleanup.ts';
import { openLog } from '../daemon/log.ts';
import { WATCH_SETTINGS } from '../daemon/settings/setting-names.ts';
import { type Flags, readSettings } from '../daemon/settings/settings.ts';
import { definitionFromOptions, type WatchOptions } from '../files/watch-from-options.ts';
import { clipped, sayWarnings, valueText } from '../terminal/format.ts';
import { interruption } from '../terminal/lifetime.ts';
import { printNotification } from '../terminal/notification-lines.ts';
import { printable, say, warn } from '../terminal/output.ts';

const POLL_MS = 50;
const FIRST_READING_MAX_CHARS = 200;

export async function watch(url: string, options: WatchOptions & Flags): Promise<void> {
  const { on, ...definition } = definitionFromOptions(url, options);
  const settings = await readSettings(options, process.env, WATCH_SETTINGS);
  if (on) warn('watch runs on this machine alone, so --on has no effect.');

  const { startEmbeddedPeer } = await import('./embedded-peer.ts');
  const signal = interruption();
  const cleanup = new Cleanup();
  const log = openLog('warn', { readable: true });

  try {
    const peer = await startEmbeddedPeer({ ...settings, allow: 'everything' }, log, cleanup);
    // Attached before posting, since the very first reading may fire.
    const subscription = await peer.subscribe({ signal });
    await peer.post([definition]);
    say('subscribed');
    await sayFirstReading(peer, definition.name, signal);

    for await (const notification of subscription) {
      printNotification(notification, Boolean(options.json));
      if (notification.kind === 'stopped') break;
    }

    // There is no other peer to take the outbox over, so wait until it is empty.
    while (peer.status().outbox > 0 && !signal.aborted) {
      await sleep(systemClock, POLL_MS, signal);
    }
  } finally {
    await cleanup.run();
  }
}

/** Silence would leave people wondering whether their selector works. */
async function sayFirstReading(peer: Peer, name: string, signal: AbortSignal): Promise<void> {
  while (!signal.aborted) {
    const cq = await peer.show(name);
    const [first] = (await attempt(peer.history(name))) ?? [];

    if (first?.reason !== undefined)
      return say(`The first reading failed: ${printable(first.reason)}`);
    if (first) {
      say(`First reading: ${clipped(valueText(first.value), FIRST_READING_MAX_CHARS)}`);
      return sayWarnings([await peer.show(name)]);
    }
    if (cq.status === 'stopped') return;
    await sleep(systemClock, POLL_MS, signal);
  }
}
