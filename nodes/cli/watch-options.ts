// Declares the options that describe a watch, for `post`, `watch` and `check`.
import type { Command } from 'commander';
import { append } from './declare.ts';

export function addSourceOptions(command: Command): Command {
  return command
    .option(
      '--item <item>',
      'what to read: text (default), css:SELECTOR[@ATTRIBUTE], xpath:PATH, json:PATH, ' +
        'regex:PATTERN, csv:COLUMN, feed, metric:NAME, header:NAME, status, latency or cert-days',
    )
    .option('--method <method>', 'HTTP method (default: GET, or POST with --body)')
    .option('--header <header>', 'request header, as "Name: value" (repeatable)', append)
    .option('--body <text>', 'request body')
    .option('--charset <name>', "the source's encoding, if it declares none or a wrong one")
    .option('--locale <tag>', 'language whose way of writing numbers the source uses, such as de')
    .option('--ignore <regex>', 'noise to drop from the value (repeatable)', append)
    .option('--timeout <duration>', 'how long one read may take');
}

/** Includes the source options. */
export function addWatchOptions(command: Command): Command {
  command.option('--name <name>', 'posting a name again updates that CQ (default: from the URL)');

  return addSourceOptions(command)
    .option(
      '--when <condition>',
      'changes (default), "increases by 5%", "new items", "< 100 for 3 checks", \'contains "text"\', ...',
    )
    .option('--every <schedule>', 'a duration or a cron expression (default: 1m)')
    .option('--timezone <zone>', 'time zone of the cron expression (default: UTC)')
    .option('--cooldown <duration>', 'least time between two firings')
    .option(
      '--rearm <band>',
      'how far back past its threshold a value must go to clear, as 5 or 2%',
    )
    .option('--query-source <url>', 'a second source, read on firing')
    .option('--query-item <item>', 'what to read from the second source')
    .option('--notify <target>', 'a webhook, mailto:, mqtt: or chat URL (repeatable)', append)
    .option('--stop <when>', 'a duration, a date, or "10 notifications"')
    .option('--on <peer>', 'run it only on this peer (repeatable)', append);
}
