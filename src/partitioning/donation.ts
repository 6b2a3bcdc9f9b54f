// The effective donation: how many identifiers a machine earns (thesis appendix A).
import { DONATION_MAX } from '../dht/identifiers.ts';
import type { Resources } from '../runtime/machine.ts';

export interface Uptime {
  /** How often the peer has run before. */
  readonly sessions: number;
  /** The length of those sessions together. */
  readonly uptimeMs: number;
}

/** A peer whose sessions last this long on average is fully reliable. */
const EXPECTED_UPTIME_MS = 3_600_000;

/** The paper's peers donate half of each resource. */
const DEFAULT_SHARE = 0.5;

const POWER_MAX = 5;

interface Scale {
  readonly resource: keyof Resources;
  /** The paper's RI. They add up to 1. */
  readonly importance: number;
  /** The paper's MF: the amounts at which the power becomes 2, 3, 4 and 5. */
  readonly steps: readonly number[];
}

const SCALES: readonly Scale[] = [
  { resource: 'cpuCores', importance: 0.35, steps: [2, 4, 8, 16] },
  { resource: 'diskBytes', importance: 0.1, steps: [1e9, 10e9, 100e9, 1000e9] },
  { resource: 'memoryBytes', importance: 0.3, steps: [1.5e9, 3.5e9, 7.5e9, 15e9] },
  { resource: 'bandwidthBitsPerSecond', importance: 0.25, steps: [10e6, 100e6, 1e9, 10e9] },
];

/** From 0 to 1. A peer with no record yet is trusted. */
export function reliabilityOf({ sessions, uptimeMs }: Uptime): number {
  if (sessions === 0 || uptimeMs === 0) return 1;
  return Math.min(1, uptimeMs / sessions / EXPECTED_UPTIME_MS);
}

/** A whole number from 1 to 10. `share` is the part of each resource that is donated. */
export function effectiveDonation(
  resources: Resources,
  reliability: number,
  share: number = DEFAULT_SHARE,
): number {
  const donatedPower = SCALES.reduce((sum, { resource, importance, steps }) => {
    const power = 1 + steps.filter((step) => resources[resource] >= step).length;
    return sum + importance * share * power;
  }, 0);

  return Math.max(1, Math.round(reliability * (DONATION_MAX / POWER_MAX) * donatedPower));
}
