// Five daemons with 5,000 CQs for 15 minutes, one killed each minute; idle cost; `peercq --help`.
import type { Bench } from '../support/benchmark.ts';
import { sizesOf } from '../support/options.ts';
import { inParts } from '../support/parts.ts';
import { endurance } from './endurance.ts';
import { help } from './help.ts';
import { idle } from './idle.ts';

export function run(bench: Bench): Promise<object> {
  const { rest, ...sizes } = sizesOf(bench.args, { minutes: 15, cqs: 5_000 });
  const parts = inParts({ help, idle, endurance: () => endurance(bench, sizes) });
  return parts({ ...bench, args: rest });
}
