// /metrics: what this peer has done and holds, as Prometheus text.
import { z } from 'zod';
import type { PeerStatistics, PeerStatus } from '../../../src/peer/views.ts';
import type { App, Service } from '../service.ts';
import { streamMetrics } from './stream-metrics.ts';

/** One value, or one for each value of `label`. A name that ends in _total is a counter. */
type Metric =
  | readonly [name: string, help: string, value: number]
  | readonly [name: string, help: string, values: Readonly<Record<string, number>>, label: string];

const schema = {
  summary: "This peer's metrics, for Prometheus",
  produces: 'text/plain',
  response: { 200: z.string() },
};

export function addMetricsRoute(app: App, { peer }: Service): void {
  app.get('/metrics', { schema }, async (_request, reply) => {
    const { AggregatorRegistry } = await import('prom-client');
    const statistics = peer.statistics();
    const metrics = [...workOf(statistics), ...stateOf(peer.status()), ...processMetrics()];

    // The peer keeps its own counts, and aggregate() is how prom-client accepts ready-made values.
    const registry = AggregatorRegistry.aggregate([
      [...metrics.map(forPromClient), lagOf(statistics.lag), ...streamMetrics(statistics.streams)],
    ]);
    return reply.type(registry.contentType).send(await registry.metrics());
  });
}

function workOf(work: PeerStatistics): Metric[] {
  return [
    ['peercq_checks_total', 'Readings judged, one for each CQ.', work.checks],
    ['peercq_failed_checks_total', 'Checks whose read failed.', work.failedChecks],
    ['peercq_origin_requests_total', 'Reads of sources.', work.originRequests],
    ['peercq_notifications_total', 'Notifications stored as executor.', work.notifications],
    ['peercq_deliveries_total', 'Attempts at targets.', work.deliveries, 'outcome'],
  ];
}

function stateOf(now: PeerStatus): Metric[] {
  return [
    ['peercq_peers', 'Known peers.', now.peers, 'state'],
    ['peercq_cqs', 'CQs, by its role.', { owner: now.owned, executor: now.executing }, 'role'],
    ['peercq_sources', 'Distinct sources polled.', now.sources],
    ['peercq_entries', 'Replicated entries held.', now.entries],
    ['peercq_outbox_notifications', 'Notifications yet to be delivered.', now.outbox],
    ['peercq_replicas_short', 'Copies missing from its worst replication list.', now.replicasShort],
    ['peercq_load_ratio', 'Load against the donation. At 1 it takes no more CQs.', now.load],
    ['peercq_donation', 'Identifiers held on the ring.', now.donation],
    ['peercq_problems', 'Problems that "peercq status" lists.', now.problems.length],
  ];
}

/** prom-client's default set would keep a timer running, and has names that promtool rejects. */
function processMetrics(): Metric[] {
  const { user, system } = process.cpuUsage();
  return [
    ['process_cpu_seconds_total', 'User and system CPU time.', (user + system) / 1e6],
    ['process_resident_memory_bytes', 'Resident memory.', process.memoryUsage.rss()],
    ['process_start_time_seconds', 'Start, since the epoch.', performance.timeOrigin / 1000],
  ];
}

function forPromClient(metric: Metric): object {
  const [name, help] = metric;
  const type = name.endsWith('_total') ? 'counter' : 'gauge';
  const values =
    metric.length === 3
      ? [{ labels: {}, value: metric[2] }]
      : Object.entries(metric[2]).map(([key, value]) => ({ labels: { [metric[3]]: key }, value }));
  return { name, help, type, values, aggregator: 'first' };
}

function lagOf({ buckets, count, sumSeconds }: PeerStatistics['lag']): object {
  const name = 'peercq_check_lag_seconds';
  const help = 'How late each scheduled read started.';
  const values = [
    ...[...buckets, { boundSeconds: '+Inf', count }].map(({ boundSeconds: le, count: value }) => ({
      metricName: `${name}_bucket`,
      labels: { le },
      value,
    })),
    { metricName: `${name}_sum`, labels: {}, value: sumSeconds },
    { metricName: `${name}_count`, labels: {}, value: count },
  ];
  return { name, help, type: 'histogram', values, aggregator: 'first' };
}
