// The bounds on what a CQ may say, and on what its trigger remembers.

export const NAME_MAX_BYTES = 200;

/** As JSON, secrets included. A definition is copied to every replica. */
export const DEFINITION_MAX_BYTES = 64 * 1024;

/** For each of `notify`, `ignore`, `on`, `headers` and `streams`. */
export const LIST_MAX_ENTRIES = 64;

export const INTERVAL_MIN_MS = 100;
export const INTERVAL_MAX_MS = 366 * 86_400_000;

/** Without `timeout`, a read may take as long as the interval, within these. */
export const DEFAULT_TIMEOUT_MIN_MS = 5000;
export const DEFAULT_TIMEOUT_MAX_MS = 30_000;
export const TIMEOUT_MAX_MS = 300_000;

/** The name of a published stream. */
export const STREAM_NAME_MAX_CHARS = 100;

/** How long a stream may be silent before its query stops waiting for it. */
export const DEFAULT_IDLE_MS = 60_000;
export const IDLE_MIN_MS = 100;

/** Also bounds the parser's recursion. */
export const CONDITION_MAX_TOKENS = 256;

/** As JSON. Of a larger value only a digest is kept, so its change has no `previous` or diff. */
export const BASELINE_MAX_BYTES = 256 * 1024;

/** How many members `new items` remembers after they have left the list. */
export const DEPARTED_MAX_MEMBERS = 5000;

/** As JSON: new members that wait for a cooldown to end. */
export const DEFERRED_MAX_BYTES = 256 * 1024;
