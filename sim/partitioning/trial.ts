// One placement, measured, and the charts that show how placements spread over the peers.
import { histogram, roundStep } from '../report/axis.ts';
import type { Chart, Series } from '../report/chart.ts';
import type { Progress } from '../report/progress.ts';
import { largest, type Measures, measure } from './measures.ts';
import { executorLoad, MAX_LOAD, type Policy, place } from './placement.ts';
import type { Snapshot } from './snapshot.ts';

export interface Trial {
  readonly measures: Measures;
  /** These two hold a number for each peer. */
  readonly loads: readonly number[];
  readonly groups: readonly number[];
}

export type NamedTrials = readonly (readonly [name: string, trial: Trial])[];

const BINS_MAX = 60;

export function runTrial(snapshot: Snapshot, policy: Policy, progress: Progress): Trial {
  const executors = place(snapshot, policy, progress);
  return {
    measures: measure(snapshot.workload, executors),
    loads: executors.map(executorLoad),
    groups: executors.map((executor) => executor.groups),
  };
}

export function groupsChart(title: string, trials: NamedTrials): Chart {
  return { title, xLabel: 'CQ groups on a peer', ...distribution(trials, 'groups') };
}

export function loadsChart(title: string, trials: NamedTrials): Chart {
  return {
    title,
    xLabel: 'Load',
    limit: { x: MAX_LOAD, label: 'MAX_LOAD' },
    ...distribution(trials, 'loads'),
  };
}

function distribution(
  trials: NamedTrials,
  of: 'loads' | 'groups',
): { yLabel: string; series: Series[] } {
  const most = largest(trials.flatMap(([, trial]) => trial[of]));
  const binWidth = roundStep(Math.max(1, most / BINS_MAX));
  return {
    yLabel: `Peers, in bins of ${binWidth}`,
    series: trials.map(([name, trial]) => ({ name, points: histogram(trial[of], binWidth) })),
  };
}
