// The paper's measures of a placement (thesis 2.4.1 and 2.4.2.3), and what it costs the origins.
import { type Executor, executorLoad } from './placement.ts';
import type { Workload } from './workload.ts';

export type Measures = Readonly<{
  maxGroups: number;
  meanLoad: number;
  maxLoad: number;
  /** The variance of the loads over their mean. Lower is better. */
  balance: number;
  /** How many peers fetch a source, on average over the sources that have a CQ. */
  fetchesPerSource: number;
  /** The ping times of all groups, added up, for each peer. */
  netCost: number;
  loadVariance: number;
  meanGroups: number;
  meanGroupSize: number;
  idlePeers: number;
}>;

export function measure(workload: Workload, executors: readonly Executor[]): Measures {
  const loads = executors.map(executorLoad);
  const groups = executors.map((executor) => executor.groups);
  const meanLoad = mean(loads);
  const loadVariance = mean(loads.map((load) => (load - meanLoad) ** 2));

  const sources = new Set<number>();
  let fetches = 0;
  let pingsMs = 0;
  for (const executor of executors) {
    for (const [source, items] of executor.items) {
      sources.add(source);
      fetches++;
      pingsMs += bitCount(items) * workload.pingMs(executor.index, source);
    }
  }

  return {
    maxGroups: largest(groups),
    meanLoad,
    maxLoad: largest(loads),
    balance: loadVariance / meanLoad,
    fetchesPerSource: fetches / sources.size,
    netCost: pingsMs / executors.length,
    loadVariance,
    meanGroups: mean(groups),
    meanGroupSize: workload.cqs.length / executors.length / mean(groups),
    idlePeers: executors.filter((executor) => executor.cqs === 0).length,
  };
}

export function largest(values: readonly number[]): number {
  return values.reduce((a, b) => Math.max(a, b), 0);
}

function mean(values: readonly number[]): number {
  return values.reduce((sum, value) => sum + value, 0) / values.length;
}

function bitCount(bits: number): number {
  let count = 0;
  for (let rest = bits; rest !== 0; rest &= rest - 1) count++;
  return count;
}
