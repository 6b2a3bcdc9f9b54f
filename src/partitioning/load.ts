// A running peer's load, as a fraction of what its donation pledges: 1 is full.
import { z } from 'zod';
import { DONATION_MAX } from '../dht/identifiers.ts';
import type { Resources } from '../runtime/machine.ts';
import {
  MACHINE_SHARE_MAX,
  PLEDGED_CORES,
  PLEDGED_CQS,
  PLEDGED_FETCHES_PER_SECOND,
  PLEDGED_MEMORY_BYTES,
  type PledgeRange,
} from './limits.ts';

/** What CQs ask of a peer. Unlike CPU and memory, it is known before they run. */
export interface Demand {
  readonly fetchesPerSecond: number;
  readonly cqs: number;
  /** The load from stream queries that are short of time, and from the memory that all of them hold. */
  readonly streamWork?: number;
  readonly streamSpace?: number;
}

export interface Consumption extends Demand {
  /** 1 is one whole core. */
  readonly cpuShare: number;
  readonly memoryBytes: number;
}

/** All that another peer needs in order to work out this one's load under more demand. */
export const capacitySchema = z.object({
  /** The load by CPU, by fetch rate or by shedding, whichever is highest. */
  workLoad: z.number().nonnegative(),
  /** The load by memory or by number of CQs, whichever is higher. */
  spaceLoad: z.number().nonnegative(),
  fetchesPerSecondMax: z.number().positive(),
  cqsMax: z.number().positive(),
});

export type Capacity = z.infer<typeof capacitySchema>;

function pledgedOf({ least, most }: PledgeRange, pledge: number): number {
  return least + ((most - least) * (pledge - 1)) / (DONATION_MAX - 1);
}

export function pledgedMemoryBytes(pledge: number, { memoryBytes }: Resources): number {
  return Math.min(pledgedOf(PLEDGED_MEMORY_BYTES, pledge), memoryBytes * MACHINE_SHARE_MAX);
}

export function capacityOf(used: Consumption, pledge: number, resources: Resources): Capacity {
  const pledged = (bound: PledgeRange): number => pledgedOf(bound, pledge);

  const cores = Math.min(pledged(PLEDGED_CORES), resources.cpuCores * MACHINE_SHARE_MAX);
  const memoryBytes = pledgedMemoryBytes(pledge, resources);
  const fetchesPerSecondMax = pledged(PLEDGED_FETCHES_PER_SECOND);
  const cqsMax = pledged(PLEDGED_CQS);

  return {
    workLoad: Math.max(
      used.streamWork ?? 0,
      used.cpuShare / cores,
      used.fetchesPerSecond / fetchesPerSecondMax,
    ),
    spaceLoad: Math.max(used.streamSpace ?? 0, used.memoryBytes / memoryBytes, used.cqs / cqsMax),
    fetchesPerSecondMax,
    cqsMax,
  };
}

/** More fetches will take more CPU, and more CQs more memory, so they add to whichever is higher. */
export function projectLoad(
  capacity: Capacity,
  extra: Demand = { fetchesPerSecond: 0, cqs: 0 },
): number {
  return Math.max(
    capacity.workLoad + extra.fetchesPerSecond / capacity.fetchesPerSecondMax,
    capacity.spaceLoad + extra.cqs / capacity.cqsMax,
  );
}

/** The scarcest resource decides. */
export function loadOf(used: Consumption, pledge: number, resources: Resources): number {
  return projectLoad(capacityOf(used, pledge, resources));
}
