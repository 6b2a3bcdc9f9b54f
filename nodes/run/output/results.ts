// Prints the results of a run: as they come, or a changelog's answer at the end.
import { once } from 'node:events';
import type { Plan } from '../../../src/sql/plan/plan.ts';
import type { ValueObject } from '../../../src/values/value.ts';
import { say } from '../../terminal/output.ts';
import type { RunOptions } from '../options.ts';
import { FinalAnswer } from './final-answer.ts';
import { formatOf } from './formats.ts';
import type { ProgressLine } from './progress-line.ts';

export type Emit = (rows: readonly ValueObject[]) => Promise<void>;

interface Results {
  readonly emit: Emit;
  finish(): Promise<void>;
}

export function resultsOf(
  plan: Plan,
  options: RunOptions,
  {
    isLive,
    memoryBytes,
    progress,
  }: { isLive: boolean; memoryBytes: number; progress: ProgressLine },
): Results {
  const name = options.json
    ? 'jsonl'
    : (options.format ?? (process.stdout.isTTY ? 'table' : 'jsonl'));
  // A table of a finite input shows only the final answer, since its changes could be millions.
  const isFinal = plan.changelog && (options.final || (name === 'table' && !isLive));
  const answer = isFinal ? new FinalAnswer(plan, memoryBytes) : undefined;
  const columns =
    plan.columns && (plan.changelog && !isFinal ? ['_op', ...plan.columns] : plan.columns);
  const format = formatOf(name, columns, (message) => progress.warn(message));
  let printed = 0;

  const write = async (rows: readonly ValueObject[], flush: boolean): Promise<void> => {
    const text = format(rows, flush);
    printed += rows.length;
    if (text === '') return;

    if (process.stdout.isTTY) progress.clear();
    if (!process.stdout.write(text)) await once(process.stdout, 'drain');
  };

  return {
    emit: async (rows) => (answer ? answer.apply(rows) : write(rows, isLive)),
    finish: async () => {
      await write(answer?.rows() ?? [], true);
      if (printed === 0 && name === 'table') say('No rows.');
    },
  };
}
