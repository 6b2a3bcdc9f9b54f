// The bounds and periods of `peercq run`. docs/streams.md states them for users.

/** A run has the process to itself, so it may hold more than a query on a peer. */
export const RUN_MEMORY = '512MB';

/**
 * Sorting may use this share of the query's memory on top of it, divided among the streams. Each
 * stream gets at least SORT_MIN_BYTES, and what does not fit goes to a temporary file.
 */
export const SORT_MEMORY_SHARE = 0.25;
export const SORT_MIN_BYTES = 24 * 1024 * 1024;
export const SORT_BLOCK_BYTES = 128 * 1024;

/** Batches shrink when they give more results than this, and a pipe's when they take longer. */
export const BATCH_TARGET_RESULTS = 50_000;
export const BATCH_TARGET_MS = 50;

/** For each input. The rest are only counted. */
export const PROBLEMS_MAX_SHOWN = 10;

export const TABLE_PAGE_ROWS = 1000;
export const CELL_MAX_CHARACTERS = 80;

export const PROGRESS_AFTER_MS = 2000;
export const PROGRESS_TERMINAL_MS = 250;
export const PROGRESS_LOG_MS = 10_000;

/** How often time moves on for a silent pipe whose rows are timed by their arrival. */
export const TICK_MS = 250;
