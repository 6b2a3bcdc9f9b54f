// The bounds and estimates of the phenomenon detector.

/** A reading: its record, and its places in the expiry list and in its tally. */
export const READING_BYTES = 112;
/** A tally without its source and readings, and a value's group without value and tallies. */
export const TALLY_BYTES = 160;
export const VALUE_BYTES = 352;
/** The ban of a value that was shed, without the value. */
export const BAN_BYTES = 96;

/** The sources that the events of one batch of input may list in all. */
export const LISTED_MAX_SOURCES = 20_000_000;

/** Shedding goes on until this share of the budget is in use. */
export const SWEPT_SHARE = 0.9;
/** The share of memory that is kept for candidates, or no new phenomenon could form. */
export const CANDIDATE_SHARE = 1 / 3;
/** The share of the budget that bans may take. Beyond it the oldest bans are lifted. */
export const BAN_SHARE = 0.1;
