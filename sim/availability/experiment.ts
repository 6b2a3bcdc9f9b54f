// `peercq sim availability`: deadly failures as simulated, beside the paper's formula.

import { PeercqError } from '../../src/runtime/errors.ts';
import { formatDuration } from '../../src/values/duration.ts';
import type { Chart, Point } from '../report/chart.ts';
import type { Outcome } from '../report/page.ts';
import type { Progress } from '../report/progress.ts';
import {
  drawPopulation,
  type History,
  type PopulationSettings,
  runDepartures,
} from './departures.ts';
import { deadlyFailureProbability } from './formula.ts';

export interface AvailabilitySettings extends PopulationSettings {
  readonly rf: number;
  readonly failProbability: number;
  /** Both in milliseconds. They are named for their options. */
  readonly serviceTime: number;
  readonly recoveryTime: number;
}

const CHART_STEPS = 100;

export function availability(settings: AvailabilitySettings, progress: Progress): Outcome {
  const { peers, cqs, rf, failProbability, identifiers, seed } = settings;
  if (peers <= rf + 1) {
    throw new PeercqError(
      'invalid',
      `With --rf ${rf} a CQ is on ${rf + 1} peers, and another must be there to replace one. Raise --peers to at least ${rf + 2}, or lower --rf.`,
    );
  }

  const { serviceTime: serviceTimeMs, recoveryTime: recoveryTimeMs } = settings;
  const model = { rf, failProbability, identifiers, serviceTimeMs, recoveryTimeMs };
  const modelProbability = deadlyFailureProbability(model);
  const history = runDepartures(drawPopulation(settings), model, progress);

  return {
    title: 'CQ availability when every peer leaves',
    settings: {
      peers,
      cqs,
      rf,
      failProbability,
      identifiers,
      serviceTime: formatDuration(serviceTimeMs),
      recoveryTime: formatDuration(recoveryTimeMs),
      seed: `${seed}`,
    },
    summary: {
      deadlyFailures: history.deadlyFailures.length,
      modelProbability,
      modelDeadlyFailures: modelProbability * history.departures,
      departures: history.departures,
      lostCqs: history.deadlyFailures.reduce((sum, { lostCqs }) => sum + lostCqs, 0),
    },
    charts: [failuresChart(history, modelProbability, rf)],
  };
}

function failuresChart(history: History, modelProbability: number, rf: number): Chart {
  const curve = (countBy: (departures: number) => number): Point[] =>
    Array.from({ length: CHART_STEPS + 1 }, (_, step) => {
      const departures = (history.departures * step) / CHART_STEPS;
      return [departures, countBy(departures)];
    });
  const simulated = (departures: number): number =>
    history.deadlyFailures.filter((failure) => failure.departures <= departures).length;

  return {
    title: 'Deadly failures as the peers leave',
    xLabel: 'Departures',
    yLabel: 'Deadly failures so far',
    series: [
      { name: 'simulated', points: curve(simulated) },
      { name: 'formula', dashed: true, points: curve((count) => count * modelProbability) },
      {
        name: 'formula × (rf + 1)',
        dashed: true,
        points: curve((count) => count * Math.min(1, modelProbability * (rf + 1))),
      },
    ],
  };
}
