// What the daemons hold as time goes by, and the rule by which that has levelled off.
import { readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import type { Daemon } from '../support/daemons.ts';
import { rounded } from '../support/measure.ts';
import { meanOf, sumOf } from '../support/statistics.ts';
import { openFilesOf, residentMbOf } from '../support/usage.ts';

/** Of a run of 15 minutes: four, in which each peer that is ever killed is killed once. */
const WINDOW_SHARE = 4 / 15;

/** The mean of the last window may exceed that of the one before by this much. */
const GROWTH_MAX_PERCENT = { memoryMb: 5, diskMb: 5, openFiles: 10 };

export type Holding = Record<keyof typeof GROWTH_MAX_PERCENT, number>;

export interface Sample {
  /** How much of the run had passed, from 0 to 1. */
  readonly progress: number;
  /** The first is the peer that is never killed. */
  readonly holdings: readonly Holding[];
}

interface Level {
  readonly before: number;
  readonly last: number;
  readonly growthPercent: number;
  readonly isLevel: boolean;
}

export function holdingOf(daemon: Daemon): Holding {
  const { data = '' } = daemon.endpoint();
  const sizes = readdirSync(data, { recursive: true, encoding: 'utf8' }).map(
    (name) => statSync(join(data, name), { throwIfNoEntry: false })?.size ?? 0,
  );
  return {
    memoryMb: residentMbOf(daemon.child.pid).now,
    diskMb: Math.round(sumOf(sizes) / 1e5) / 10,
    openFiles: openFilesOf(daemon.child.pid),
  };
}

/** A restart hides a leak, so the peer that is never killed is judged by itself too. */
export function levelsOf(
  samples: readonly Sample[],
): { isLevel: boolean } & Record<string, unknown> {
  const [survivor, everyPeer] = [1, Number.POSITIVE_INFINITY].map((peers) => ({
    memoryMb: levelOf(samples, peers, 'memoryMb'),
    diskMb: levelOf(samples, peers, 'diskMb'),
    openFiles: levelOf(samples, peers, 'openFiles'),
  }));
  const levels = [survivor, everyPeer].flatMap((each) => Object.values(each ?? {}));
  return { survivor, everyPeer, isLevel: levels.every(({ isLevel }) => isLevel) };
}

function levelOf(samples: readonly Sample[], peers: number, measure: keyof Holding): Level {
  const meanUpTo = (end: number): number =>
    meanOf(
      samples
        .filter(({ progress }) => end - WINDOW_SHARE < progress && progress <= end)
        .flatMap(({ holdings }) => holdings.slice(0, peers).map((holding) => holding[measure])),
    );
  const [before, last] = [meanUpTo(1 - WINDOW_SHARE), meanUpTo(1)];
  const growthPercent = 100 * (last / before - 1);

  return {
    before: rounded(before),
    last: rounded(last),
    growthPercent: rounded(growthPercent),
    isLevel: growthPercent <= GROWTH_MAX_PERCENT[measure],
  };
}
