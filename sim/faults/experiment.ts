// `sim faults`: many seeded fault runs, with the trace of the first that breaks a guarantee.
import type { Point } from '../report/chart.ts';
import type { Outcome } from '../report/page.ts';
import type { Progress } from '../report/progress.ts';
import type { Mechanism } from './disable-mechanism.ts';
import { runFaults } from './fault-run.ts';

export interface FaultFlags {
  readonly runs: number;
  /** Of the first run. Each further run takes the next. */
  readonly seed: number;
  readonly disable?: Mechanism;
}

const FAILURES_NAMED_MAX = 20;

export async function faults(
  { runs, seed, disable }: FaultFlags,
  progress: Progress,
): Promise<Outcome> {
  const totals = { faults: 0, notifications: 0, violations: 0, failedRuns: 0 };
  const curves: Record<'faults' | 'notifications' | 'violations', Point[]> = {
    faults: [],
    notifications: [],
    violations: [],
  };
  const failure: string[] = [];

  for (let run = 0; run < runs; run++) {
    progress('running', run / runs);
    const outcome = await runFaults(seed + run, disable);
    totals.faults += outcome.faults;
    totals.notifications += outcome.notifications;
    totals.violations += outcome.violations.length;
    for (const [name, points] of Object.entries(curves))
      points.push([run + 1, Reflect.get(totals, name)]);

    const [first] = outcome.violations;
    if (!first) continue;
    if (++totals.failedRuns === 1)
      failure.push(`The trace of seed ${seed + run}:`, ...outcome.trace, '');
    if (totals.failedRuns <= FAILURES_NAMED_MAX)
      failure.push(`Seed ${seed + run} (${first.rule}): ${first.message}`);
  }

  if (failure.length > 0) failure.push('Run one again with --runs 1 --seed N.');
  return {
    title: 'Fault injection',
    settings: { runs, seed, disabled: disable ?? 'nothing' },
    summary: { runs, ...totals },
    charts: [
      {
        title: 'Totals so far',
        xLabel: 'runs',
        yLabel: 'count',
        series: Object.entries(curves).map(([name, points]) => ({ name, points })),
      },
    ],
    failure: failure.length > 0 ? failure.join('\n') : undefined,
  };
}
