// `peercq subscribe`: notifications as they come, until a signal.

import { sayWarnings } from '../../terminal/format.ts';
import { interruption } from '../../terminal/lifetime.ts';
import { printNotification } from '../../terminal/notification-lines.ts';
import { say } from '../../terminal/output.ts';
import { connect } from '../connect.ts';
import type { ClientOptions } from '../declare.ts';

const NEWS = {
  lost: 'The peer is away. Waiting for it, to go on from the last notification.',
  restored: 'The peer is back.',
} as const;

export async function subscribe(
  refs: readonly string[],
  options: ClientOptions & { readonly from?: string },
): Promise<void> {
  const client = await connect(options);
  const signal = interruption();

  try {
    const subscription = await client.subscribe({
      refs,
      from: options.from,
      signal,
      onConnection: (state, warning) => {
        say(NEWS[state]);
        sayWarnings([{ warning }]);
      },
    });
    sayWarnings([subscription]);
    say('subscribed');
    for await (const notification of subscription) printNotification(notification, options.json);
  } catch (error) {
    if (!signal.aborted) throw error;
  }
}
