// Declares `peercq notify`.
import { type Command, Option } from 'commander';
import type { NotifyOptions } from '../actions/notify.ts';

const EXAMPLES = `
Examples:
  peercq notify https://ntfy.sh/my-topic
  peercq notify https://example.com/hook --template '{"text": "{{title}}"}'
  peercq notify mailto:me@example.com --smtp smtp://me:password@mail.example.com`;

export function addNotifyCommand(program: Command): void {
  const setting = (flags: string, help: string, variable: string): Option =>
    new Option(flags, help).env(variable);

  program
    .command('notify')
    .description('send a test message to a target, with no peer')
    .argument('<target>', 'a webhook, Slack, Discord, Telegram, ntfy, mailto: or mqtt:// URL')
    .option('--secret <secret>', "a webhook's signing secret (whsec_...), or an ntfy access token")
    .option('--template <text>', 'the message, with {{field}} placeholders')
    .addOption(
      setting('--smtp <url>', 'the mail server, as smtp[s]://user:pass@host', 'PEERCQ_SMTP'),
    )
    .addOption(setting('--mail-from <address>', 'the sender of mail', 'PEERCQ_MAIL_FROM'))
    .addOption(setting('--proxy <url>', 'an HTTP proxy', 'PEERCQ_PROXY'))
    .addOption(setting('--ca <file>', 'more certificate authorities to trust, in PEM', 'PEERCQ_CA'))
    .option('--json', 'print the outcome as JSON')
    .addHelpText('after', EXAMPLES)
    .action(async (url: string, options: NotifyOptions) => {
      await (await import('../actions/notify.ts')).sendTestMessage(url, options);
    });
}
