// The part of /metrics that tells how each stream CQ on this peer copes with its input.
import type {
  OperatorStatistics,
  QueryStatistics,
} from '../../../src/operators/query/statistics.ts';
import type { PeerStatistics } from '../../../src/peer/views.ts';

type Sample = readonly [labels: Readonly<Record<string, string>>, value: number];
type Family = readonly [name: string, help: string, read: (query: QueryStatistics) => Sample[]];

const FAMILIES: readonly Family[] = [
  ['exact', '1 while its results are exact.', ({ exact }) => [[{}, Number(exact)]]],
  [
    'throttle_ratio',
    'The share of its comparisons that it makes.',
    ({ throttle }) => [[{}, throttle]],
  ],
  ['queued_rows', 'Rows that it has yet to take.', ({ queuedRows = 0 }) => [[{}, queuedRows]]],
  [
    'state_bytes',
    'Its state, as it would be in memory.',
    ({ stateBytes, spilledBytes }) => [
      [{ place: 'memory' }, stateBytes],
      [{ place: 'disk' }, spilledBytes],
    ],
  ],
  [
    'shed_rows_total',
    'Rows whose results may be missing.',
    ({ evictedRows, throttledRows, droppedRows = 0 }) => [
      [{ how: 'evicted' }, evictedRows],
      [{ how: 'throttled' }, throttledRows],
      [{ how: 'dropped' }, droppedRows],
    ],
  ],
  [
    'eviction_policy',
    '1 for the policy by which a join evicts.',
    ({ plan }) =>
      joinsOf(plan).flatMap(({ eviction }, join): Sample[] =>
        eviction ? [[{ join: String(join), policy: eviction }, 1]] : [],
      ),
  ],
  ['lag_seconds', 'How much older the partners of a throttled join tend to be.', lagsOf],
];

/** Returns them in the form that prom-client's aggregate() takes. */
export function streamMetrics(streams: PeerStatistics['streams']): object[] {
  return FAMILIES.map(([name, help, read]) => ({
    name: `peercq_stream_${name}`,
    help,
    type: name.endsWith('_total') ? 'counter' : 'gauge',
    values: streams.flatMap(({ cq, statistics }) =>
      read(statistics).map(([labels, value]) => ({ labels: { cq, ...labels }, value })),
    ),
    aggregator: 'first',
  })).filter(({ values }) => values.length > 0);
}

function joinsOf(node: OperatorStatistics): OperatorStatistics[] {
  return [...(node.joined ? [node] : []), ...node.inputs.flatMap(joinsOf)];
}

function lagsOf({ plan }: QueryStatistics): Sample[] {
  return joinsOf(plan)
    .flatMap(({ joined = [] }) => joined)
    .flatMap(({ table, probes }) =>
      probes.flatMap(({ table: partner, lagMs }): Sample[] =>
        lagMs ? [[{ table, partner }, lagMs / 1000]] : [],
      ),
    );
}
