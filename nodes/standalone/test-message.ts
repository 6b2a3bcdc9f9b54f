// Sends one made-up notification to a target, as a peer would, for `peercq notify`.
import { randomBytes } from 'node:crypto';
import type { Notification } from '../../src/cq/targets/notification.ts';
import { parseTarget, redactTarget } from '../../src/cq/targets/target.ts';
import { ChannelCourier } from '../../src/notify/channels/channel-courier.ts';
import { systemClock as clock } from '../../src/runtime/clock.ts';
import { PeercqError } from '../../src/runtime/errors.ts';
import { Outbound } from '../../src/sources/network/outbound.ts';
import { NOTIFY_SETTINGS } from '../daemon/settings/setting-names.ts';
import { type Flags, readSettings } from '../daemon/settings/settings.ts';
import { print, printable, printJson } from '../terminal/output.ts';

interface NotifyOptions extends Flags {
  readonly secret?: string;
  readonly template?: string;
}

export async function sendTestMessage(url: string, options: NotifyOptions): Promise<void> {
  const { smtp, mailFrom, proxy, ca } = await readSettings(options, process.env, NOTIFY_SETTINGS);
  const { secret, template } = options;
  const target = { url, secret, template };
  const { channel } = parseTarget(target);
  if (channel === 'mail' && smtp === undefined) {
    const wayOut = 'add --smtp smtp://user:password@host:587';
    throw new PeercqError('invalid', `A mailto: target needs a mail server: ${wayOut}.`);
  }

  const outbound = new Outbound({ allow: 'everything', proxy, ca, clock });
  const courier = new ChannelCourier({ outbound, clock, smtp, mailFrom, ca });
  const notification = testNotification();
  const result = await courier.deliver(target, notification, new AbortController().signal);
  await Promise.all([courier.close(), outbound.close()]);

  const reason = result.kind === 'delivered' ? undefined : result.reason;
  const shown = redactTarget(target).url;
  if (options.json) {
    printJson({ target: shown, channel, id: notification.id, outcome: result.kind, reason });
  }
  if (reason !== undefined) throw new PeercqError('unavailable', reason);
  if (!options.json) print(`Sent a test message to ${printable(shown)} (${channel}).`);
}

function testNotification(): Notification {
  return {
    id: randomBytes(16).toString('hex'),
    cq: 'test',
    name: 'peercq test message',
    kind: 'fired',
    time: new Date(clock.now()).toISOString(),
    cursor: 'start',
    source: 'https://example.com/price',
    value: '105',
    previous: '100',
    diff: '-100\n+105',
  };
}
