// The bounds and estimates of Venus.

/** A leaf of the pyramid splits beyond this (the paper's default), unless it is this deep (2 m). */
export const CELL_MAX_POSTS = 150;
export const PYRAMID_MAX_LEVELS = 24;

/** A post without its row: its record, its position, and its places in its cell and in the window. */
export const POST_BYTES = 112;
/** A cell without its posts. */
export const CELL_BYTES = 384;
/** A post's place in the answer. */
export const ANSWER_BYTES = 64;

/** More than rounding can add to the distance to a cell. */
export const ROUNDING_METRES = 0.001;

/** Shedding goes on until this share of the budget is in use. */
export const SWEPT_SHARE = 0.9;
/** A horizon is found to within the window's range over 2 to this power. */
export const HORIZON_STEPS = 12;
