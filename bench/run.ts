// `npm run bench -- NAME`: builds the command, runs one benchmark and prints its figures as JSON.
import { spawnSync } from 'node:child_process';
import { existsSync, mkdtempSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { constants, tmpdir } from 'node:os';
import { basename, dirname, join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { messageOf } from '../src/runtime/errors.ts';
import type { Run } from './support/benchmark.ts';

const HERE = import.meta.dirname;
const ROOT = dirname(HERE);

const cleanUps: (() => void)[] = [];

/** The file of each benchmark, by name. */
function findBenchmarks(): Map<string, string> {
  const found = new Map<string, string>();
  for (const entry of readdirSync(HERE).sort()) {
    const file = entry.endsWith('.ts') ? join(HERE, entry) : join(HERE, entry, 'index.ts');
    if (existsSync(file) && file !== import.meta.filename) found.set(basename(entry, '.ts'), file);
  }
  return found;
}

/** Describes each benchmark by the comment that opens its file. */
function usage(benchmarks: ReadonlyMap<string, string>): string {
  const rows = Array.from(benchmarks, ([name, file]) => {
    const job = readFileSync(file, 'utf8').match(/^\/\/ (.*)/)?.[1] ?? '';
    return `  ${name.padEnd(14)}${job}`;
  });
  return ['Usage: npm run bench -- NAME', '', ...rows].join('\n');
}

function removedAtExit(folder: string): string {
  cleanUps.push(() => rmSync(folder, { recursive: true, force: true, maxRetries: 5 }));
  return folder;
}

/** Builds in a folder of its own, so that a run is not disturbed by another build. */
function buildCommand(): string {
  const outDir = removedAtExit(join(ROOT, '.build', `bench-${process.pid}`));
  const tsc = join(ROOT, 'node_modules/typescript/bin/tsc');
  const { status } = spawnSync(process.execPath, [tsc, '--noCheck', '--outDir', outDir], {
    cwd: ROOT,
    stdio: ['ignore', 2, 2],
  });
  if (status !== 0) throw new Error('The command did not build.');
  return join(outDir, 'nodes/main.js');
}

async function main([name = '--help', ...args]: string[]): Promise<number> {
  const benchmarks = findBenchmarks();
  const file = benchmarks.get(name);
  if (name === '--help') {
    console.log(usage(benchmarks));
    return 0;
  }
  if (!file) {
    console.error(`There is no benchmark named "${name}".\n${usage(benchmarks)}`);
    return 2;
  }

  const { run }: { run: Run } = await import(pathToFileURL(file).href);
  const figures = await run({
    command: buildCommand(),
    scratch: removedAtExit(mkdtempSync(join(tmpdir(), 'peercq-bench-'))),
    args,
    say: (line) => console.error(line),
    atExit: (cleanUp) => void cleanUps.push(cleanUp),
  });
  console.log(JSON.stringify({ benchmark: name, ...figures }));
  return 0;
}

process.on('exit', () => {
  for (const cleanUp of cleanUps.toReversed()) cleanUp();
});
for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP'] as const) {
  process.on(signal, () => process.exit(128 + constants.signals[signal]));
}

const exitCode = await main(process.argv.slice(2)).catch((error: unknown) => {
  console.error(messageOf(error));
  return 1;
});
// A benchmark's servers and children would keep the process alive.
process.stdout.write('', () => process.exit(exitCode));
