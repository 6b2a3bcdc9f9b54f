// `peercq post`: installs or updates CQs, from options or from a file.
import type { Definition } from '../../../src/cq/definition.ts';
import { PeercqError } from '../../../src/runtime/errors.ts';
import type { WatchOptions } from '../../files/watch-from-options.ts';
import { peerNamer, sayWarnings, shortId, stateCell } from '../../terminal/format.ts';
import { printJson, printTable } from '../../terminal/output.ts';
import { connect } from '../connect.ts';
import { addClientCommand, type ClientOptions, type Command, examples } from '../declare.ts';
import { addWatchOptions } from '../watch-options.ts';

interface PostOptions extends ClientOptions, WatchOptions {
  readonly file?: string;
}

export function addPost(program: Command): void {
  addWatchOptions(
    addClientCommand(program, 'post', 'install CQs, or update those of the same name'),
  )
    .argument('[url]', 'the source of one watch, which the options describe')
    .option('-f, --file <file>', 'a YAML or JSON file of CQs instead, or - for standard input')
    .addHelpText(
      'after',
      examples(
        'post https://example.com/kettle --item css:.price --when "< 40" --name kettle',
        'post -f watches.yaml',
      ),
    )
    .action(async (url: string | undefined, options: PostOptions) => {
      await postAndReport(await definitionsOf(url, options), options);
    });
}

/** `peercq import` ends with this too. */
export async function postAndReport(
  definitions: readonly Definition[],
  options: ClientOptions,
): Promise<void> {
  const client = await connect(options);
  const posted = await client.post(definitions);

  if (options.json) {
    posted.forEach(printJson);
  } else {
    // The CQs are installed, so a failure to fetch names must not look like a failed post.
    const nameOf = peerNamer(await client.peers().catch(() => []));
    printTable(
      ['ID', 'NAME', 'OUTCOME', 'OWNER', 'EXECUTOR', 'COPIES'],
      posted.map(({ id, name, outcome, owner, executor, replicas }) => [
        shortId(id),
        name,
        stateCell(outcome),
        nameOf(owner),
        nameOf(executor),
        String(replicas.length),
      ]),
    );
  }
  sayWarnings(posted);
}

async function definitionsOf(url: string | undefined, options: PostOptions): Promise<Definition[]> {
  const { file, data: _data, api: _api, json: _json, ...watchOptions } = options;

  if (file === undefined && url !== undefined) {
    const { definitionFromOptions } = await import('../../files/watch-from-options.ts');
    return [definitionFromOptions(url, watchOptions)];
  }
  if (file === undefined || url !== undefined) {
    throw new PeercqError('invalid', 'Give post either a URL or -f FILE.');
  }

  const [stray] = Object.keys(watchOptions);
  if (stray !== undefined) {
    const flag = `--${stray.replace(/[A-Z]/g, '-$&').toLowerCase()}`;
    throw new PeercqError('invalid', `${flag} does not apply to -f: write it in the file instead.`);
  }

  const { readCqFile } = await import('../../files/cq-file.ts');
  return readCqFile(file, process.env);
}
