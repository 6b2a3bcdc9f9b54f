// What every `peercq sim` command does around its experiment: progress, summary and report.
import { existsSync, mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { systemClock } from '../../src/runtime/clock.ts';
import { messageOf, PeercqError } from '../../src/runtime/errors.ts';
import { formatFact, type Outcome, reportPage } from './page.ts';
import { type Progress, progressDisplay } from './progress.ts';

export interface CommonFlags {
  readonly seed: number;
  readonly json?: boolean;
  readonly report?: string;
}

/** The command hands these in, so that the simulator depends on nothing in nodes/. */
interface Terminal {
  printJson(value: unknown): void;
  printTable(headings: readonly string[], rows: readonly (readonly string[])[]): void;
  say(line: string): void;
}

export async function runExperiment<Flags extends CommonFlags>(
  flags: Flags,
  experiment: (flags: Flags, progress: Progress) => Outcome | Promise<Outcome>,
  { printJson, printTable, say }: Terminal,
): Promise<Outcome> {
  if (flags.report !== undefined) checkWritable(flags.report, '--report');

  const display = progressDisplay(process.stderr, systemClock.monotonic);
  let outcome: Outcome;
  try {
    outcome = await experiment(flags, display.progress);
  } finally {
    display.clear();
  }

  const rows = Object.entries(outcome.summary).map(([name, fact]) => [name, formatFact(fact)]);
  if (flags.json) printJson(outcome.summary);
  else printTable(['MEASURE', 'VALUE'], rows);

  if (flags.report !== undefined) {
    writeResult(flags.report, reportPage(outcome), '--report');
    say(`Wrote ${flags.report}`);
  }
  if (outcome.failure !== undefined) {
    say(outcome.failure);
    process.exitCode = 1;
  }
  return outcome;
}

/** Finds a bad path before a long run rather than after it. An earlier result stays as it is. */
export function checkWritable(path: string, flag: string): void {
  const existed = existsSync(path);
  writeResult(path, '', flag, 'a');
  if (!existed) rmSync(path);
}

export function writeResult(path: string, text: string, flag: string, mode = 'w'): void {
  try {
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(path, text, { flag: mode });
  } catch (cause) {
    throw new PeercqError(
      'storage',
      `Cannot write ${path} (${messageOf(cause)}). Give ${flag} another path.`,
      { cause },
    );
  }
}
