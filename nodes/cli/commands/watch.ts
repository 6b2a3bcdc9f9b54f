// `peercq watch`: watches one URL from this terminal, with no overlay.
import { WATCH_SETTINGS } from '../../daemon/settings/setting-names.ts';
import { addSettingOptions, type Command, examples, JSON_OPTION } from '../declare.ts';
import { addWatchOptions } from '../watch-options.ts';

export function addWatch(program: Command): void {
  addSettingOptions(addWatchOptions(program.command('watch')), WATCH_SETTINGS)
    .description('watch a URL from this terminal alone, until Ctrl-C')
    .argument('<url>', 'the source')
    .option(...JSON_OPTION)
    .addHelpText('after', examples('watch https://example.com/ --item css:h1 --every 30s'))
    .action(async (url, options) =>
      (await import('../../standalone/watch.ts')).watch(url, options),
    );
}
