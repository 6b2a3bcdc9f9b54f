// The bounds on stream CQs at their executor.

/** Input that has given no output is saved this soon, or once there is this much. */
export const SAVE_AFTER_MS = 1_000;
export const SAVE_AFTER_ROWS = 5_000;

/** A query that is behind gathers output for this long, or to this many notifications, for each save. */
export const OUTPUT_HOLD_MS = 100;
export const OUTPUT_HOLD_NOTIFICATIONS = 8;

/** All queries together work for this long before the rest of the peer has a turn. */
export const SLICE_MS = 10;
export const CALL_MAX_ROWS = 64;

/** All queries together get this share of the peer's thread, and of the memory that it pledges. */
export const CPU_SHARE = 0.8;
export const MEMORY_SHARE = 0.25;

/** A query's allowance of memory is changed only by more than this share. */
export const ALLOWANCE_SLACK = 0.1;

/** How often loads are measured and memory is divided. */
export const REVIEW_MS = 1_000;

/** A query whose next row has waited this long is behind, and aims to catch up in so many reviews. */
export const BEHIND_MS = 1_000;
export const CATCH_UP_REVIEWS = 3;

/** A throttled query scans more again while it is busy for less than this share of the time. */
export const EASY_SHARE = 0.85;

/** One review cuts a throttle fraction by this factor at most. */
export const LOAD_MAX = 10;

/** The load of a peer whose budget is spent: work goes elsewhere if it can, but is not refused. */
export const SPENT_BUDGET_LOAD = 0.9;

/** A published stream waits while this much is queued. */
export const QUEUE_PAUSE_BYTES = 1024 * 1024;
/** What a source that cannot wait may queue, in memory and on disk. */
export const QUEUE_MAX_BYTES = 16 * 1024 * 1024;
export const QUEUE_DISK_MAX_BYTES = 1024 * 1024 * 1024;

/** A query waits while this many of its notifications are not yet in the inbox. */
export const AWAITING_INBOX_MAX = 200;

/** A checkpoint is made once the journal is as large as the state, or has this many segments. */
export const JOURNAL_SEGMENTS_MAX = 1_000;

export const CHUNK_MAX_CHARS = 256 * 1024;

/** A checkpoint sends its chunks whenever it has made this much. */
export const UNSENT_MAX_CHARS = 1024 * 1024;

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
