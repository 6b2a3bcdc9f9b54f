// Daemon processes of the built command, on loopback, each with a client of its API.
import { type ChildProcessWithoutNullStreams, spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync } from 'node:fs';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { Client } from '../../nodes/client/client.ts';
import { endpointOf } from '../../nodes/daemon/directory/layout.ts';
import type { Bench } from './benchmark.ts';
import { until } from './waiting.ts';

const LOOPBACK_FLAGS = [
  ...['--listen', '/ip4/127.0.0.1/tcp/0'],
  ...['--api', '127.0.0.1:0'],
  ...['--allow-net', '127.0.0.0/8'],
];

export interface Daemon {
  readonly id: string;
  readonly child: ChildProcessWithoutNullStreams;
  readonly client: Client;
  /** The lines of its standard error so far. */
  readonly log: readonly string[];
  endpoint(): ReturnType<typeof endpointOf>;
  kill(): Promise<void>;
  /** Starts another process on its data directory, once this one has ended. */
  restart(): Promise<Daemon>;
}

export async function startDaemon(
  bench: Bench,
  flags: readonly string[] = [],
  data = mkdtempSync(join(bench.scratch, 'peer-')),
): Promise<Daemon> {
  const args = [bench.command, 'start', '--json', '--data', data, ...LOOPBACK_FLAGS, ...flags];
  const child = spawn(process.execPath, args);
  const closed = once(child, 'close');
  bench.atExit(() => child.kill('SIGKILL'));

  const log: string[] = [];
  createInterface(child.stderr).on('line', (line) => log.push(line));

  const ready = once(createInterface(child.stdout), 'line');
  const [line] = await Promise.race([ready, closed.then(() => [])]);
  if (line === undefined) throw new Error(`A daemon did not start: ${log.join('\n')}`);

  const kill = async (): Promise<void> => {
    child.kill('SIGKILL');
    await closed;
  };
  return {
    id: JSON.parse(line).peer,
    child,
    client: new Client(() => endpointOf(data)),
    endpoint: () => endpointOf(data),
    log,
    kill,
    restart: () => startDaemon(bench, flags, data),
  };
}

/** Resolves once each daemon sees all the others alive. */
export async function startOverlay(
  bench: Bench,
  count: number,
  flags: readonly string[] = [],
): Promise<[Daemon, ...Daemon[]]> {
  const first = await startDaemon(bench, flags);
  const joining = [...flags, '--join', await first.client.invite()];
  const others = await Promise.all(
    Array.from({ length: count - 1 }, () => startDaemon(bench, joining)),
  );

  await until('the overlay to form', async () => {
    const statuses = await Promise.all([first, ...others].map(({ client }) => client.status()));
    return statuses.every(({ peers }) => peers.alive === count);
  });
  return [first, ...others];
}
