// `peercq schema`: prints the JSON Schema of files of CQs.
import { print } from '../../terminal/output.ts';
import { type Command, examples, JSON_OPTION } from '../declare.ts';

export function addSchema(program: Command): void {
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
