// `peercq sim figures`: redraws the paper's figures 3 to 20 as SVG files, with a page of them all.
import { join } from 'node:path';
import type { WorkloadSettings } from '../partitioning/workload.ts';
import { type Chart, drawChart } from '../report/chart.ts';
import { type Outcome, reportPage } from '../report/page.ts';
import type { Progress } from '../report/progress.ts';
import { checkWritable, writeResult } from '../report/run.ts';
import { partitioningFigures } from './partitioning.ts';
import { replicationFigures } from './replication.ts';
import { trialRunner } from './trials.ts';

export interface FiguresSettings extends Omit<WorkloadSettings, 'interest'> {
  readonly out: string;
}

export function figures(settings: FiguresSettings, progress: Progress): Outcome {
  const { peers, cqs, sources, seed, out } = settings;
  const page = join(out, 'index.html');
  checkWritable(page, '--out');

  const charts: Chart[] = [];
  const within: Progress = (stage, fraction) =>
    progress(`Chart ${charts.length + 1} of ${drawings.length}. ${stage}`, fraction);
  const drawings = Object.entries({
    ...partitioningFigures(trialRunner(settings, within)),
    ...replicationFigures(settings, within),
  });

  // Each is written as soon as it is drawn, so that an interrupted run keeps what it has.
  for (const [name, draw] of drawings) {
    const chart = draw();
    writeResult(join(out, `${name}.svg`), drawChart(chart), '--out');
    charts.push(chart);
  }

  const outcome = {
    title: "PeerCQ's figures, redrawn",
    settings: { peers, cqs, sources, seed: `${seed}` },
    summary: { figures: charts.length, page },
    charts,
  };
  writeResult(page, reportPage(outcome), '--out');
  return outcome;
}
