// The bounds on the diff of two values.

export const DIFF_MAX_CHARS = 4000;

/** Tokens times edits. Past it, a diff shows the whole stretch that differs. */
export const DIFF_MAX_STEPS = 4_000_000;
