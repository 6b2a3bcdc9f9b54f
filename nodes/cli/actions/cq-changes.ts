// The commands that change CQs: post, pause, resume and terminate.
import type { Definition } from '../../../src/cq/definition.ts';
import { PeercqError } from '../../../src/runtime/errors.ts';
import { peerNamer, sayWarnings, shortId, stateCell } from '../../terminal/format.ts';
import { print, printable, printJson, printTable } from '../../terminal/output.ts';
import { connect } from '../connect.ts';
import type { ClientOptions } from '../declare.ts';
import type { WatchOptions } from '../watch-options.ts';

interface PostOptions extends ClientOptions, WatchOptions {
  readonly file?: string;
}

export async function post(url: string | undefined, options: PostOptions): Promise<void> {
  await postAndReport(await definitionsOf(url, options), options);
}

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

const DONE = { pause: 'Paused', resume: 'Resumed', terminate: 'Terminated' } as const;

export async function change(
  action: keyof typeof DONE,
  refs: readonly string[],
  options: ClientOptions,
): Promise<void> {
  const results = await (await connect(options))[action](refs);

  for (const result of results) {
    if (options.json) printJson(result);
    else print(`${DONE[action]} ${printable(result.name)} (${shortId(result.id)}).`);
  }
  sayWarnings(results);
}

async function definitionsOf(url: string | undefined, options: PostOptions): Promise<Definition[]> {
  const { file, data: _data, api: _api, json: _json, ...watchOptions } = options;

  if (file === undefined && url !== undefined) {
    const { definitionFromOptions } = await import('../watch-from-options.ts');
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
