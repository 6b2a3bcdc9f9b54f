// The paper's figures 17 to 20: what replication prevents, and what it costs.
import { drawPopulation, runDepartures } from '../availability/departures.ts';
import type { WorkloadSettings } from '../partitioning/workload.ts';
import type { Chart } from '../report/chart.ts';
import type { Progress } from '../report/progress.ts';
import type { Figures } from './partitioning.ts';

const MINUTE_MS = 60_000;
const IDENTIFIERS = 5;
const SERVICE_MINUTES = [15, 30, 60];
const RECOVERY_SECONDS = [10, 20, 30, 40, 50, 60];

// The text gives no cost model for figure 20, so these are ours.
const FETCH_BYTES = 10_000;
const CQ_BYTES = 1000;
const STATE_BYTES = 200;
const CHANGE_EVERY_MINUTES = 60;

export function replicationFigures(
  { seed, peers, cqs }: Omit<WorkloadSettings, 'interest'>,
  progress: Progress,
): Figures {
  // Section 2.4.4 has twice the peers of the sections before it.
  const population = drawPopulation({ seed, peers: 2 * peers, cqs, identifiers: IDENTIFIERS });

  const deadlyFailures = (figure: number, rf: number): Chart => ({
    title: `Figure ${figure}. Deadly failures, rf = ${rf}`,
    xLabel: 'Recovery time (s)',
    yLabel: 'Deadly failures in the whole run',
    series: SERVICE_MINUTES.map((minutes) => ({
      name: `service time ${minutes}m`,
      points: RECOVERY_SECONDS.map((seconds) => {
        const times = { serviceTimeMs: minutes * MINUTE_MS, recoveryTimeMs: seconds * 1000 };
        const history = runDepartures(population, { rf, failProbability: 1, ...times }, progress);
        return [seconds, history.deadlyFailures.length];
      }),
    })),
  });

  return {
    'figure-17': () => deadlyFailures(17, 2),
    'figure-18': () => deadlyFailures(18, 3),
    'figure-19': () => deadlyFailures(19, 4),
    'figure-20': costChart,
  };
}

/**
 * The bytes that keep one CQ replicated, over the bytes that monitor it. In one service time each
 * of its rf + 1 holders leaves and as many peers join its list, and each of these costs a copy.
 * Each change of its state goes to rf peers.
 */
export function replicationCost(rf: number, serviceMinutes: number, periodMinutes: number): number {
  const copies = (2 * (rf + 1) * CQ_BYTES) / serviceMinutes;
  const updates = (rf * STATE_BYTES) / Math.max(CHANGE_EVERY_MINUTES, periodMinutes);
  return (copies + updates) / (FETCH_BYTES / periodMinutes);
}

function costChart(): Chart {
  const serviceMinutes = Array.from({ length: 23 }, (_, step) => 10 + 5 * step);

  return {
    title: 'Figure 20. Cost of replication, from a model',
    xLabel: 'Mean service time (minutes)',
    yLabel: 'Replication bytes / monitoring bytes',
    logY: true,
    series: [10, 1].flatMap((period) =>
      [4, 2].map((rf) => ({
        name: `every ${period}m, rf ${rf}`,
        dashed: rf === 2,
        points: serviceMinutes.map((minutes) => [minutes, replicationCost(rf, minutes, period)]),
      })),
    ),
  };
}
