// The bounds on replication traffic and on logs.

/** A message carries entries up to about this size, or one larger entry. */
export const BATCH_MAX_BYTES = 512 * 1024;

export const RANGES_PER_MESSAGE = 256;

/** A range that differs is listed key by key up to this many entries, and split beyond. */
export const RANGE_LISTED_MAX = 64;
export const RANGE_SPLIT_WAYS = 16;

/** Entries that are no longer kept are deleted this many at a time. */
export const ENTRIES_PER_DROP = 1_000;

export const EXPIRY_SWEEP_MS = 6 * 3_600_000;

/** A log keeps its newest records, within both bounds. */
export const LOG_RECORDS_MAX = 50_000;
export const LOG_MAX_BYTES = 128 * 1024 * 1024;

export const LOG_READ_RECORDS_MAX = 500;

/** How long a holder keeps a reader waiting before it answers with nothing. */
export const LOG_POLL_MS = 8_000;

/** A cursor tracks this many spans of records; whatever is older than all of them counts as seen. */
export const CURSOR_SPANS_MAX = 16;

/** Besides its undelivered notifications, a CQ keeps this many, to show how their delivery went. */
export const SETTLED_NOTIFICATIONS_KEPT = 20;

/** A CQ remembers this many of its runs. A pending notification of an older one is sent again. */
export const DRAINED_SPANS_MAX = 16;
export const LINEAGE_RUNS_MAX = 16;

/** The catalogue remembers this many of the ring keys that a CQ has had. */
export const PLACES_MAX = 16;

export const HISTORY_POINTS_MAX = 200;

/** How long a history, or a peer's name, outlives its last refresh. */
export const LAPSE_MS = 30 * 24 * 3_600_000;
