// Declares the commands that move CQs to and from files.
import type { Command } from 'commander';
import { print } from '../../terminal/output.ts';
import { addClientCommand, append, examples, JSON_OPTION } from '../declare.ts';

export function addFileCommands(program: Command): void {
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
    .action(async (path, options) =>
      (await import('../actions/import.ts')).importCqs(path, options),
    );

  addClientCommand(program, 'export', "print this account's CQs as a file for post -f")
    .addHelpText('after', examples('export > cqs.yaml'))
    .action(async (options) => (await import('../actions/export.ts')).exportCqs(options));

  program
    .command('schema')
    .description('print the JSON Schema of files of CQs, for an editor')
    .option(...JSON_OPTION)
    .addHelpText('after', examples('schema > cqs.schema.json'))
    .action(async ({ json }) => {
      const { cqFileSchema } = await import('../../files/cq-file-schema.ts');
      print(JSON.stringify(cqFileSchema('document'), undefined, json ? 0 : 2));
    });
}
