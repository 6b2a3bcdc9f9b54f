// The bounds on reading rows. docs/streams.md states them for users.

export const ROW_MAX_CHARACTERS = 4 * 1024 * 1024;

/** Rows that may wait for a later date to show whether 01/02/2024 is in January or February. */
export const UNDATED_MAX_ROWS = 100_000;
