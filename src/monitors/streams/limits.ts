// The bounds on stream CQs at their executor.

/** Input that has given no output is saved this soon, or once there is this much. */
export const SAVE_AFTER_MS = 1_000;
export const SAVE_AFTER_ROWS = 5_000;

/** A query works for this long before it lets the rest of the peer have a turn. */
export const SLICE_MS = 10;
export const SLICE_ROWS = 256;

/** A published stream waits while this many rows are queued. A live one loses what is beyond the other. */
export const QUEUE_PAUSE_ROWS = 5_000;
export const QUEUE_ROWS_MAX = 100_000;

/** A query waits while this many of its notifications are not yet in the inbox. */
export const UNFILED_MAX = 200;

/** A checkpoint is made once the journal is as large as the state, or has this many segments. */
export const JOURNAL_SEGMENTS_MAX = 1_000;

export const CHUNK_MAX_CHARS = 256 * 1024;

/** Smaller pieces of state share a chunk, and are sent again whenever one of them changes. */
export const OWN_CHUNK_MIN_CHARS = 8 * 1024;

export const TICK_MS = 500;

/** A published record that comes this far behind the newest was hidden by a partition. */
export const HIDDEN_RECORD_MS = 3_000;

/** How often a run asks the other holders for missing parts of its state before it starts afresh. */
export const RESTORE_ATTEMPTS = 5;
export const RESTART_MS = 1_000;

export const PUBLISHED_ROW_MAX_CHARS = 256 * 1024;
export const PUBLISH_ATTEMPTS = 20;

/** Parsed records, which the queries on one published stream share. */
export const RECORD_CACHE_MAX_CHARS = 4 * 1024 * 1024;

/** A notification holds this many rows, within this size unless one row is larger. */
export const NOTIFICATION_ROWS_MAX = 1_000;
export const NOTIFICATION_MAX_CHARS = 128 * 1024;
