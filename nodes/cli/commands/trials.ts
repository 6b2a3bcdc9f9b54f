// Declares the commands that try something out, and need no running peer.
import type { Command } from 'commander';
import { CHECK_SETTINGS, NOTIFY_SETTINGS, WATCH_SETTINGS } from '../../daemon/setting-names.ts';
import { addSettingOptions, examples, JSON_OPTION } from '../declare.ts';
import { addSourceOptions, addWatchOptions } from '../watch-options.ts';

export function addTrialCommands(program: Command): void {
  addSettingOptions(addSourceOptions(program.command('check')), CHECK_SETTINGS)
    .description('read a source once, to try out an item')
    .argument('<source>', 'an http, https or tcp URL, a file, or - for standard input')
    .option(...JSON_OPTION)
    .addHelpText(
      'after',
      examples(
        "check https://example.com/ --item 'css:h1'",
        "check prices.csv --item 'csv:price[symbol=IBM]' --locale de",
      ),
    )
    .action(async (source, options) =>
      (await import('../actions/check.ts')).check(source, options),
    );

  addSettingOptions(addWatchOptions(program.command('watch')), WATCH_SETTINGS)
    .description('watch a URL from this terminal alone, until Ctrl-C')
    .argument('<url>', 'the source')
    .option(...JSON_OPTION)
    .addHelpText('after', examples('watch https://example.com/ --item css:h1 --every 30s'))
    .action(async (url, options) => (await import('../actions/watch.ts')).watch(url, options));

  const notify = program
    .command('notify')
    .description('send a test message to a target')
    .argument('<target>', 'a webhook, Slack, Discord, Telegram, ntfy, mailto: or mqtt:// URL')
    .option('--secret <secret>', "a webhook's signing secret (whsec_...), or an ntfy access token")
    .option('--template <text>', 'the message, with {{field}} placeholders');
  addSettingOptions(notify, NOTIFY_SETTINGS)
    .option(...JSON_OPTION)
    .addHelpText(
      'after',
      examples(
        'notify https://ntfy.sh/my-topic',
        `notify https://example.com/hook --template '{"text": "{{title}}"}'`,
        'notify mailto:me@example.com --smtp smtp://me:password@mail.example.com',
      ),
    )
    .action(async (url, options) => (await import('../actions/notify.ts')).notify(url, options));

  program
    .command('demo')
    .description('watch five peers on this machine monitor a simulated shop through a crash')
    .option('--exit', 'end once the peers have carried on after the crash')
    .option(...JSON_OPTION)
    .addHelpText('after', examples('demo', 'demo --exit'))
    .action(async (options) => (await import('../../demo/demo.ts')).demo(options));
}
