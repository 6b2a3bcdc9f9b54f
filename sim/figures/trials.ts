// Runs each placement once, however many figures show it.
import { DEFAULT_WEIGHTS } from '../../src/partitioning/matching.ts';
import { DEFAULT_RADIUS, type Policy } from '../partitioning/placement.ts';
import { type Grouping, type Snapshot, takeSnapshot } from '../partitioning/snapshot.ts';
import { runTrial, type Trial } from '../partitioning/trial.ts';
import {
  drawWorkload,
  type Interest,
  type Workload,
  type WorkloadSettings,
} from '../partitioning/workload.ts';
import type { Progress } from '../report/progress.ts';

/** What is left out is as in `sim partitioning`. */
export interface Variant extends Partial<Policy> {
  readonly grouping: Grouping;
  readonly interest?: Interest;
}

export function trialRunner(
  sizes: Omit<WorkloadSettings, 'interest'>,
  progress: Progress,
): (variant: Variant) => Trial {
  const workloads = new Map<string, Workload>();
  const snapshots = new Map<string, Snapshot>();
  const trials = new Map<string, Trial>();

  return ({
    grouping,
    interest = 'normal',
    matching = 'optimized',
    radius = DEFAULT_RADIUS,
    threshold = DEFAULT_WEIGHTS.threshold,
    without,
  }) => {
    const workload = once(workloads, [interest], () => drawWorkload({ ...sizes, interest }));
    const snapshot = once(snapshots, [interest, grouping], () =>
      takeSnapshot(workload, grouping, progress),
    );
    const policy = { matching, radius, threshold, without };
    return once(trials, [interest, grouping, policy], () => runTrial(snapshot, policy, progress));
  };
}

function once<T>(made: Map<string, T>, name: readonly unknown[], make: () => T): T {
  const key = JSON.stringify(name);
  const value = made.get(key) ?? make();
  made.set(key, value);
  return value;
}
