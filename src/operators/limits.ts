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

/** Rows in one piece of saved state. */
export const PIECE_ROWS = 1024;

/** How far a query may trail the others that share its window before it takes a copy. */
export const SHARED_LAG_MAX_ROWS = 16_384;

/** Rows that arrive at one input of a join between reviews of its probe order. */
export const REPLAN_ROWS = 512;

/** At least this many consecutive rows of one join input probe together, as a run. */
export const RUN_MIN_ROWS = 8;

/** Column names remembered for each stream, to suggest one for a column that no row has. */
export const SUGGESTIONS_MAX_NAMES = 200;

/** Spilling shrinks windows to this share of their memory, so that it happens in batches. */
export const SPILL_KEPT_SHARE = 0.75;

/** On disk: rows in a block, entries in a leaf of an index, and rows indexed at a time. */
export const BLOCK_ROWS = 8;
export const LEAF_MAX_ENTRIES = 96;
export const INDEX_BATCH_ROWS = 65_536;

/** Under `overflow: shed`, the share of a query's memory for the operators that shed by themselves. */
export const SHED_BUDGET_SHARE = 0.75;

/** An input has a pattern for each set of the others, so wider joins evict their oldest rows. */
export const PATTERN_MAX_INPUTS = 10;

/** A pattern's counts are halved when it has had this many rows. */
export const PATTERN_MEMORY_ROWS = 16_384;

/** Eviction trials replay this many rows, and sample keys so that at most so many are held. */
export const TRIAL_MAX_ROWS = 16_384;
export const TRIAL_HELD_MAX_ROWS = 4096;

/** The parts into which a throttled join cuts each window. */
export const BASIC_WINDOWS = 20;

/** The rows of a throttled join that probe evenly, to learn where the matches are. */
export const SHREDDED_SHARE = 0.1;

/** A join is never throttled below this fraction, nor below so many comparisons for each row. */
export const THROTTLE_MIN = 0.0001;
export const PROBE_MIN_COMPARISONS = 32;

/** A paced query spills no more than this beyond what it must, so that each spill is short. */
export const PACED_SPILL_MAX_BYTES = 1024 * 1024;
