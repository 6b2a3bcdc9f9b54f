// Revises a running peer's donation as its uptime accrues and its load changes (thesis 2.3.2.1).
import type { Resources, Usage } from '../runtime/machine.ts';
import { effectiveDonation, reliabilityOf, type Uptime } from './donation.ts';
import { type Capacity, type Consumption, capacityOf, type Demand, loadOf } from './load.ts';

export interface GovernorSettings {
  readonly donation: number | 'auto';
  readonly resources: Resources;
  /** The sessions before this one. */
  readonly uptime: Uptime;
}

export interface Sample extends Demand {
  /** Monotonic time. */
  readonly atMs: number;
  readonly usage: Usage;
}

/** The time constant of the averages. A burst much shorter than this cannot fill a peer. */
const SMOOTHING_MS = 120_000;

const DROP_AFTER_MS = 60_000;
const REGAIN_AFTER_MS = 300_000;

/** An identifier comes back only if the load, with that identifier's share, would be under this. */
const REGAIN_LOAD_MAX = 0.8;

/** A longer gap between samples was a pause, which is evidence of nothing. */
const SAMPLE_GAP_MAX_MS = 30_000;

export class DonationGovernor {
  /** The full donation. Load is measured against it, so dropping identifiers cannot raise it. */
  readonly pledge: number;

  readonly #settings: GovernorSettings;
  #previous: Sample | undefined;
  #sessionMs = 0;
  #cpuShare = 0;
  #memoryBytes = 0;
  #dropped = 0;
  #overloadedMs = 0;
  #underloadedMs = 0;

  constructor(settings: GovernorSettings) {
    this.#settings = settings;
    // Reliability is left out here, since short sessions do not make the machine any weaker.
    this.pledge =
      settings.donation === 'auto' ? effectiveDonation(settings.resources, 1) : settings.donation;
  }

  /** The effective donation now: how many identifiers the peer should hold. */
  get donation(): number {
    return this.#earned() - this.#dropped;
  }

  /** Call this every few seconds. */
  sample(sample: Sample): void {
    const previous = this.#previous;
    if (previous !== undefined && sample.atMs <= previous.atMs) return;

    this.#previous = sample;
    if (previous === undefined) {
      this.#memoryBytes = sample.usage.memoryBytes;
      return;
    }

    const gapMs = sample.atMs - previous.atMs;
    const cpuShare = (sample.usage.cpuMs - previous.usage.cpuMs) / gapMs;
    const elapsedMs = Math.min(gapMs, SAMPLE_GAP_MAX_MS);
    const weight = -Math.expm1(-elapsedMs / SMOOTHING_MS);
    this.#cpuShare += weight * (cpuShare - this.#cpuShare);
    this.#memoryBytes += weight * (sample.usage.memoryBytes - this.#memoryBytes);
    this.#sessionMs += elapsedMs;

    this.#revise(this.load(sample), elapsedMs);
  }

  /** The load with the smoothed CPU and memory, if this were the peer's whole demand. */
  load(demand: Demand): number {
    return loadOf(this.#consumption(demand), this.pledge, this.#settings.resources);
  }

  /** The same as plain data, for a bid. */
  capacity(demand: Demand): Capacity {
    return capacityOf(this.#consumption(demand), this.pledge, this.#settings.resources);
  }

  #consumption(demand: Demand): Consumption {
    return { cpuShare: this.#cpuShare, memoryBytes: this.#memoryBytes, ...demand };
  }

  #revise(load: number, elapsedMs: number): void {
    const { donation } = this;
    const loadWithOneMore = (load * (donation + 1)) / donation;
    this.#overloadedMs = load >= 1 ? this.#overloadedMs + elapsedMs : 0;
    this.#underloadedMs = loadWithOneMore < REGAIN_LOAD_MAX ? this.#underloadedMs + elapsedMs : 0;

    if (this.#overloadedMs >= DROP_AFTER_MS && donation > 1) {
      this.#dropped++;
      this.#overloadedMs = 0;
    } else if (this.#underloadedMs >= REGAIN_AFTER_MS && this.#dropped > 0) {
      this.#dropped--;
      this.#underloadedMs = 0;
    }
  }

  /** It only grows: this session counts once it has outlasted the average of the earlier ones. */
  #earned(): number {
    const { donation, resources, uptime } = this.#settings;
    if (donation !== 'auto') return donation;

    const withThisSession = {
      sessions: uptime.sessions + 1,
      uptimeMs: uptime.uptimeMs + this.#sessionMs,
    };
    const reliability = Math.max(reliabilityOf(uptime), reliabilityOf(withThisSession));
    return effectiveDonation(resources, reliability);
  }
}
