// The paper's figures 3 to 16, and buckets beside them.
import type { Measures } from '../partitioning/measures.ts';
import { type Grouping, groupingName } from '../partitioning/snapshot.ts';
import { groupsChart, loadsChart, type NamedTrials, type Trial } from '../partitioning/trial.ts';
import type { Interest } from '../partitioning/workload.ts';
import type { Chart, Point, Series } from '../report/chart.ts';
import type { Variant } from './trials.ts';

/** For each file name, what draws its chart. Drawing may take many runs. */
export type Figures = Readonly<Record<string, () => Chart>>;

type Run = (variant: Variant) => Trial;
type Variants = Readonly<Record<string, Omit<Variant, 'grouping'>>>;

const FACTORS = [0, 2, 4, 6, 8, 10, 12, 14, 16];
const RADII = [1, 2, 3, 4, 5];

/** The grouping factor of section 2.4.3. */
const UTILITY_FACTOR = 8;

const UTILITIES: Variants = {
  FULL: {},
  nPLF: { without: 'PLF' },
  nCAF: { without: 'CAF' },
  nSDF: { without: 'SDF' },
  RND: { matching: 'random' },
};

const THRESHOLDS: Variants = Object.fromEntries(
  [0.25, 0.5, 0.75].map((threshold) => [`thresh = ${threshold}`, { threshold }]),
);

const LABELS = {
  meanLoad: 'Mean load',
  balance: 'Variance / mean of load',
  netCost: 'Network cost of a peer (ms)',
  fetchesPerSource: 'Peers that fetch a source',
};

export function partitioningFigures(run: Run): Figures {
  const by = (groupings: readonly Grouping[], interest?: Interest): NamedTrials =>
    groupings.map((grouping) => [groupingName(grouping), run({ grouping, interest })]);
  const byMatching = (): NamedTrials =>
    (['optimized', 'random', 'strict'] as const).map((matching) => [
      matching,
      run({ grouping: 10, matching }),
    ]);

  return {
    'figure-03': () => groupsChart('Figure 3. Groups on a peer, small factors', by([0, 8, 10])),
    'figure-04': () => groupsChart('Figure 4. Groups on a peer, large factors', by([12, 14, 16])),
    'figure-05': () => groupSizes(run),
    'figure-06': () => groupsChart('Figure 6. Groups on a peer by matching, a = 10', byMatching()),
    'figure-07': () => byFactor(run, 'Figure 7. Mean load', 'meanLoad'),
    'figure-08': () => byFactor(run, 'Figure 8. Network cost', 'netCost'),
    'figure-09': () => byFactor(run, 'Figure 9. Load balance', 'balance'),
    'figure-10': () => loadsChart('Figure 10. Balance against utilization', by([6, 10])),
    'figure-11': () => loadsChart('Figure 11. Loads under normal interest', by([8, 10, 'buckets'])),
    'figure-12': () =>
      loadsChart('Figure 12. Loads under Zipf interest', by([8, 10, 'buckets'], 'zipf')),
    'figure-13': () => ({
      ...byRadius(run, 'Figure 13. Balance by utility', 'balance', UTILITIES),
      logY: true,
    }),
    'figure-14': () => byRadius(run, 'Figure 14. Balance by PLF threshold', 'balance', THRESHOLDS),
    'figure-15': () => byRadius(run, 'Figure 15. Mean load by utility', 'meanLoad', UTILITIES),
    'figure-16': () => byRadius(run, 'Figure 16. Network cost by utility', 'netCost', UTILITIES),
    fetches: () => ({ ...byFactor(run, 'Fetches at the origins', 'fetchesPerSource'), logY: true }),
  };
}

function groupSizes(run: Run): Chart {
  const points = (plotted: keyof Measures): Point[] =>
    FACTORS.map((grouping) => [grouping, run({ grouping }).measures[plotted]]);

  return {
    title: 'Figure 5. Size and number of groups',
    xLabel: 'Grouping factor a',
    yLabel: 'Mean',
    series: [
      { name: 'CQs in a group', points: points('meanGroupSize') },
      { name: 'groups on a peer', points: points('meanGroups') },
    ],
  };
}

/** Buckets have no factor, so they are a level line. */
function byFactor(run: Run, title: string, plotted: keyof typeof LABELS): Chart {
  const line = (name: string, variantAt: (factor: number) => Variant): Series => ({
    name,
    points: FACTORS.map((factor) => [factor, run(variantAt(factor)).measures[plotted]]),
  });

  return {
    title,
    xLabel: 'Grouping factor a',
    yLabel: LABELS[plotted],
    series: [
      line('optimized', (grouping) => ({ grouping })),
      line('random', (grouping) => ({ grouping, matching: 'random' })),
      { ...line('buckets, optimized', () => ({ grouping: 'buckets' })), dashed: true },
    ],
  };
}

function byRadius(run: Run, title: string, plotted: keyof typeof LABELS, lines: Variants): Chart {
  return {
    title: `${title}, a = ${UTILITY_FACTOR}`,
    xLabel: 'Neighbour list parameter r',
    yLabel: LABELS[plotted],
    series: Object.entries(lines).map(([name, variant]) => ({
      name,
      points: RADII.map((radius) => [
        radius,
        run({ ...variant, grouping: UTILITY_FACTOR, radius }).measures[plotted],
      ]),
    })),
  };
}
