// What a donation pledges. Each bound grows in even steps from a donation of 1 to one of 10.

export interface PledgeRange {
  readonly least: number;
  readonly most: number;
}

/** A peer keeps two threads busy at most: its own, and one that extracts items. */
export const PLEDGED_CORES: PledgeRange = { least: 0.5, most: 1.5 };

/** The upper end is the size of Node's default heap. */
export const PLEDGED_MEMORY_BYTES: PledgeRange = { least: 2 ** 30, most: 4 * 2 ** 30 };

export const PLEDGED_FETCHES_PER_SECOND: PledgeRange = { least: 1000, most: 10_000 };

export const PLEDGED_CQS: PledgeRange = { least: 250_000, most: 1_000_000 };

/** Whatever the donation, a peer is full before it has all of the machine's CPU or memory. */
export const MACHINE_SHARE_MAX = 0.9;
