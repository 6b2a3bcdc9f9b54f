// The bounds and periods of the stream engine.

export const DEFAULT_MEMORY_BYTES = 64 * 1024 * 1024;

/** Operators take at most this many input rows at a time, and memory is checked after each batch. */
export const BATCH_MAX_ROWS = 1024;

/** The results of one call, or of one operator for one batch. */
export const OUTPUT_MAX_ROWS = 2_000_000;

/** A row further ahead of its stream than this moves the watermark only if the next row agrees. */
export const LEAP_MIN_MS = 60_000;

/** When a stream falls idle, its last row is believed unless it is further ahead than this. */
export const IDLE_LEAP_MAX_MS = 86_400_000;

/** Rows in one piece of exported state. */
export const PIECE_ROWS = 1024;

/** How far a query may trail the others that share its window before it takes a copy. */
export const SHARED_LAG_MAX_ROWS = 16_384;

/** Rows that arrive at one input of a join between reviews of its probe order. */
export const REPLAN_ROWS = 512;

/** Column names remembered for each stream, to suggest one for a column that no row has. */
export const SUGGESTIONS_MAX_NAMES = 200;
