// `peercq watch`: watches one URL from this terminal, with no overlay.
import type { Command } from 'commander';
import { WATCH_SETTINGS } from '../../daemon/settings/setting-names.ts';
import type { Flags } from '../../daemon/settings/settings.ts';
import type { WatchOptions } from '../../files/watch-from-options.ts';
import { addSettingOptions, examples, JSON_OPTION } from '../declare.ts';
import { addWatchOptions } from '../watch-options.ts';

export function addWatchCommand(program: Command): void {
  addSettingOptions(addWatchOptions(program.command('watch')), WATCH_SETTINGS)
    .description('watch a URL from this terminal alone, until Ctrl-C')
    .argument('<url>', 'the source')
    .option(...JSON_OPTION)
    .addHelpText('after', examples('watch https://example.com/ --item css:h1 --every 30s'))
    .action(async (url: string, options: WatchOptions & Flags) => {
      const { watch } = await import('../../standalone/watch.ts');
      await watch(url, options);
    });
}
