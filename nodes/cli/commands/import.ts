// `peercq import`: converts another tool's file to CQs, and posts or prints them.
import type { Command } from 'commander';
import type { ImportOptions } from '../../files/import/convert.ts';
import { addClientCommand, append, type ClientOptions, examples } from '../declare.ts';
import { postAndReport } from './post.ts';

type Options = ClientOptions & ImportOptions & { readonly dryRun?: boolean };

export function addImport(program: Command): void {
  addClientCommand(program, 'import', "post urlwatch's urls.yaml, a list of URLs, or a file of CQs")
    .argument('<file>', 'the file, or - for standard input')
    .option('--every <schedule>', 'how often to check each converted watch (default: 1m)')
    .option('--notify <target>', 'a target for each converted watch (repeatable)', append)
    .option('--dry-run', 'post nothing, and print the CQs as a file for post -f')
    .addHelpText(
      'after',
      examples(
        'import ~/.config/urlwatch/urls.yaml --every 1h --notify mailto:me@example.com',
        'import urls.txt --dry-run > cqs.yaml',
      ),
    )
    .action(async (path: string, options: Options) => {
      const { readImport } = await import('../../files/import/convert.ts');
      const definitions = await readImport(path, options);
      if (!options.dryRun) return postAndReport(definitions, options);

      const { printCq } = await import('../../files/print-file.ts');
      for (const definition of definitions) printCq(definition, options);
    });
}
