// `peercq notify`: sends a test message to a target, and says how that went.
import { NOTIFY_SETTINGS } from '../../daemon/settings/setting-names.ts';
import { addSettingOptions, type Command, examples, JSON_OPTION } from '../declare.ts';

export function addNotify(program: Command): void {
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
    .action(async (url, options) => {
      const { sendTestMessage } = await import('../../standalone/test-message.ts');
      await sendTestMessage(url, options);
    });
}
