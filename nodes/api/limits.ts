// The bounds of the HTTP API.

export const POST_MAX_CQS = 100_000;
/** For the routes that take many CQs. It is read only after the token has been checked. */
export const BULK_BODY_MAX_BYTES = 128 * 2 ** 20;
export const BODY_MAX_BYTES = 64 * 2 ** 10;
/** The request line and the headers, which may hold a cursor and many names. */
export const HEAD_MAX_BYTES = 256 * 2 ** 10;
export const REF_MAX_CHARS = 1024;
export const PAGE_MAX_CQS = 1000;
export const CONNECTIONS_MAX = 1024;
/** Fewer than the connections, so that subscribers cannot keep everyone else out. */
export const SUBSCRIPTIONS_MAX = 512;
/** How long a client may take to send a request's head, and the whole request. */
export const HEAD_TIMEOUT_MS = 20_000;
export const REQUEST_TIMEOUT_MS = 5 * 60_000;

/** For each client address. */
export const REQUEST_RATE = { perSecond: 1000, burst: 10_000 };
export const FAILED_SIGN_IN_RATE = { perSecond: 1, burst: 100 };
export const CLIENTS_REMEMBERED_MAX = 10_000;
/** For all clients together, so that none can fill the log. */
export const REFUSAL_LOG_RATE = { perSecond: 0.1, burst: 10 };

/** A large post is checked in slices, so that the peer answers probes in between. */
export const CHECK_SLICE_CQS = 250;

/** The body of one request that publishes rows. It is read in slices. */
export const ROWS_BODY_MAX_BYTES = 8 * 2 ** 20;
export const ROWS_SLICE_BYTES = 64 * 2 ** 10;
export const BATCH_KEY_MAX_CHARS = 256;
export const PROBLEMS_MAX_LISTED = 10;

/** How long a stopping peer waits for requests that are under way. */
export const CLOSE_GRACE_MS = 2000;
export const KEEP_ALIVE_MS = 10_000;
