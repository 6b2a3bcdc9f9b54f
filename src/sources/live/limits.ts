// The bounds and periods of live sources. docs/live-streams.md states them for users.

/** A larger message is malformed. */
export const MESSAGE_MAX_BYTES = 1024 * 1024;

/** Rows that come in one turn of the event loop go to the listeners together, up to this many. */
export const BATCH_MAX_ROWS = 1024;

/** From dialling to being subscribed. */
export const OPEN_TIMEOUT_MS = 20_000;

/** The wait doubles with each failure. Up to half of it is taken off at random. */
export const RECONNECT_FIRST_MS = 500;
export const RECONNECT_MAX_MS = 30_000;

/** A connection that lasts this long, or brings a row, starts the doubling afresh. */
export const STABLE_MS = 10_000;

/** A connection outlives its last listener by this, so that an edited query finds it open. */
export const LINGER_MS = 2000;
