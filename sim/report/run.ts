// What every `peercq sim` command does around its experiment: progress, summary and report.

import { systemClock } from '../../src/runtime/clock.ts';
import { checkWritable, writeResult } from './files.ts';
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
