// `peercq subscribe`: prints notifications as they come, until a signal.
import type { Command } from 'commander';
import { sayWarnings } from '../../terminal/format.ts';
import { interruption } from '../../terminal/lifetime.ts';
import { say } from '../../terminal/output.ts';
import { connect } from '../connect.ts';
import { addClientCommand, type ClientOptions, CQ_HELP, examples } from '../declare.ts';

const NEWS = {
  lost: 'The peer is away. Waiting for it, to go on from the last notification.',
  restored: 'The peer is back.',
} as const;

export function addSubscribe(program: Command): void {
  addClientCommand(program, 'subscribe', 'print notifications as they come')
    .argument('[cq...]', `${CQ_HELP} (default: all)`)
    .option('--from <start|cursor>', 'begin with the oldest kept, or after a cursor (default: now)')
    .addHelpText('after', examples('subscribe', 'subscribe kettle --from start --json'))
    .action(async (refs: string[], options: ClientOptions & { readonly from?: string }) => {
      const { printNotification } = await import('../../terminal/notification-lines.ts');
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
        for await (const notification of subscription)
          printNotification(notification, options.json);
      } catch (error) {
        if (!signal.aborted) throw error;
      }
    });
}
