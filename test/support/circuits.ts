// Reads from a daemon's debug log which way its answers come.
import { expect } from 'vitest';
import { jsonLines } from './command.ts';
import { eventually } from './daemon.ts';

export const DEBUG = ['--log-level', 'debug'];

/**
 * Waits until the last answer that one daemon had from another came by a circuit through one of the
 * relays, and gives that relay. The transport logs this, so a request that a member forwards in its
 * own name does not count.
 */
export function relayBetween(from, to, relays) {
  return eventually(() => {
    const lines = jsonLines(from.log.slice(0, from.log.lastIndexOf('\n') + 1));
    const last = lines.findLast(({ msg, peer }) => peer === to.id && msg.startsWith('answered'));

    expect(relays.map(({ id }) => id)).toContain(last?.relay);
    return relays.find(({ id }) => id === last.relay);
  });
}
