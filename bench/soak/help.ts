// How long `peercq --help` takes, in turns with a Node that does nothing.
import { execFileSync } from 'node:child_process';
import type { Bench } from '../support/benchmark.ts';
import { rounded } from '../support/measure.ts';
import { medianOf } from '../support/statistics.ts';

const ROUNDS = 21;
const TARGET_MS = 200;

export function help(bench: Bench): object {
  const rounds = Array.from({ length: ROUNDS }, () => ({
    ours: msToPrint(/^Usage: peercq .*\bsubscribe\b/s, bench.command, '--help'),
    bare: msToPrint(/^$/, '-e', '0'),
  }));
  const medianMs = medianOf(rounds.map(({ ours }) => ours));
  const bareNodeMs = medianOf(rounds.map(({ bare }) => bare));

  return {
    medianMs: rounded(medianMs),
    maxMs: rounded(Math.max(...rounds.map(({ ours }) => ours))),
    bareNodeMs: rounded(bareNodeMs),
    ratio: rounded(medianMs / bareNodeMs),
    isMet: medianMs <= TARGET_MS,
  };
}

function msToPrint(expected: RegExp, ...args: string[]): number {
  const start = performance.now();
  const output = execFileSync(process.execPath, args, { encoding: 'utf8' });
  const ms = performance.now() - start;

  if (!expected.test(output)) throw new Error(`node ${args.join(' ')} printed: ${output}`);
  return ms;
}
