// `peercq sim partitioning`: one placement of CQs on a ring that stands still (thesis 2.4.1, 2.4.2).
import type { Outcome } from '../report/page.ts';
import type { Progress } from '../report/progress.ts';
import type { Matching } from './placement.ts';
import { type Grouping, groupingName, takeSnapshot } from './snapshot.ts';
import { groupsChart, loadsChart, type NamedTrials, runTrial } from './trial.ts';
import { drawWorkload, type WorkloadSettings } from './workload.ts';

export interface PartitioningSettings extends WorkloadSettings {
  readonly grouping: Grouping;
  readonly matching: Matching;
}

export function partitioning(settings: PartitioningSettings, progress: Progress): Outcome {
  const { peers, cqs, sources, interest, grouping, matching, seed } = settings;
  const snapshot = takeSnapshot(drawWorkload(settings), grouping, progress);
  const trial = runTrial(snapshot, { matching }, progress);
  const trials: NamedTrials = [[`${groupingName(grouping)}, ${matching} matching`, trial]];

  return {
    title: 'Service partitioning',
    settings: { peers, cqs, sources, interest, grouping, matching, seed: `${seed}` },
    summary: trial.measures,
    charts: [loadsChart('Peers by load', trials), groupsChart('Peers by number of groups', trials)],
  };
}
