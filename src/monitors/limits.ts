// The bounds and timings of running CQs.

export const FAILURES_BEFORE_FAILING = 3;

/** New CQs get their first reading early, but together, and at most this often for each source. */
export const EARLY_READ_GAP_MS = 1_000;
export const EARLY_READ_GATHER_MS = 25;

/** Ticks of different sources fall on multiples of this, so that one waking serves several. */
export const TICK_GRAIN_MS = 100;

/** When many sources start at once, as after a restart, they spread over this much each. */
export const START_SPREAD_PER_SOURCE_MS = 2;
export const START_SPREAD_MAX_MS = 5_000;

/** A cron check that fell this recently, perhaps during a failover, is made up for. */
export const CRON_GRACE_MS = 120_000;

/** Timers stand still while a machine sleeps, so a long wait is checked against the clock this often. */
export const WALL_CLOCK_CHECK_MS = 60_000;

/** While a source or a target stays unreachable, other peers are asked to try it at most this often. */
export const SECOND_OPINION_GAP_MS = 10_000;

/** A history keeps this much of each value. */
export const HISTORY_VALUE_MAX_CHARS = 256;

/** A value that never changes is noted again this often, so that its history does not lapse. */
export const HISTORY_REFRESH_MS = 24 * 3_600_000;
