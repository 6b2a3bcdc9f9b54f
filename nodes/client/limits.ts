// How long the API's clients wait, and how much they send and remember.
import { KEEP_ALIVE_MS } from '../api/limits.ts';

export const ANSWER_TIMEOUT_MS = 60_000;
/** For requests that return only once their work is replicated. */
export const WRITE_TIMEOUT_MS = 30 * 60_000;
export const RECONNECT_MIN_MS = 100;
export const RECONNECT_MAX_MS = 2000;

/** A subscription that has missed three keep-alives is taken for broken. */
export const SILENCE_MAX_MS = 3.5 * KEEP_ALIVE_MS;
/** How many of the latest notifications a subscription remembers, to drop repeats. */
export const SEEN_MAX_IDS = 100_000;

/** Rows go in batches of about this size as JSON, and each is retried for this long. */
export const PUBLISH_BATCH_CHARS = 512 * 2 ** 10;
export const PUBLISH_RETRY_MAX_MS = 60_000;
