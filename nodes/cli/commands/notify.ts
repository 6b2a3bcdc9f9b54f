// `peercq notify`: sends a test message to a target, and says how that went.
import type { Command } from 'commander';
import { PeercqError } from '../../../src/runtime/errors.ts';
import { NOTIFY_SETTINGS } from '../../daemon/settings/setting-names.ts';
import type { NotifyOptions } from '../../standalone/test-message.ts';
import { print, printable, printJson } from '../../terminal/output.ts';
import { addSettingOptions, examples, JSON_OPTION } from '../declare.ts';

export function addNotifyCommand(program: Command): void {
  const command = program
    .command('notify')
    .description('send a test message to a target')
    .argument('<target>', 'a webhook, Slack, Discord, Telegram, ntfy, mailto: or mqtt:// URL')
    .option('--secret <secret>', "a webhook's signing secret (whsec_...), or an ntfy access token")
    .option('--template <text>', 'the message, with {{field}} placeholders');
  addSettingOptions(command, NOTIFY_SETTINGS)
    .option(...JSON_OPTION)
    .addHelpText(
      'after',
      examples(
        'notify https://ntfy.sh/my-topic',
        `notify https://example.com/hook --template '{"text": "{{title}}"}'`,
        'notify mailto:me@example.com --smtp smtp://me:password@mail.example.com',
      ),
    )
    .action(notify);
}

async function notify(url: string, options: NotifyOptions): Promise<void> {
  const { sendTestMessage } = await import('../../standalone/test-message.ts');
  const result = await sendTestMessage(url, options);

  if (options.json) printJson(result);
  if (result.reason !== undefined) throw new PeercqError('unavailable', result.reason);
  if (!options.json)
    print(`Sent a test message to ${printable(result.target)} (${result.channel}).`);
}
