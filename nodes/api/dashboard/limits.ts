// The bounds of the dashboard, on the peer and in the page.

/** How long the link that `peercq ui` prints signs in. */
export const TICKET_LIFE_MS = 15 * 60_000;

export const PAGE_CQS = 25;
/** A page's small charts are drawn for this many CQs, from this many of their latest points. */
export const TREND_CQS_MAX = 50;
export const TREND_POINTS_MAX = 40;

/** A dry run shows this much of a value. */
export const DRY_RUN_VALUE_MAX_CHARS = 4096;

/** The live view keeps this many notifications. */
export const FEED_NOTIFICATIONS_MAX = 200;
/** A notification shows this many of a stream query's rows, or of a list's members. */
export const SHOWN_ROWS_MAX = 20;

/** A stream query's chart keeps this many of the rates that the page has measured. */
export const RATE_POINTS_MAX = 300;

/** How often a view that is on screen asks again. */
export const REFRESH_MS = 2000;
/** The same, for what costs more and matters less, such as the small charts. */
export const SUMMARY_REFRESH_MS = 6000;
