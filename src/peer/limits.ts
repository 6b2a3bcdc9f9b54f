// The bounds on a peer's roles.

/** CQs are posted, claimed and reappointed this many at a time, so that probes get their turn. */
export const CQS_PER_BATCH = 250;

/** When more CQs than this fire together, the others wait before their entries are made. */
export const STEPS_AT_ONCE_MAX = 2 * CQS_PER_BATCH;
/** After this long, a step that only waits for other peers stops counting towards that. */
export const STEP_TURN_MS = 200;

/** A step is one write unless it is larger than this many messages. A watch's step never is. */
export const STEP_WRITE_BATCHES = 12;

/** Each rematch looks at about this many of an owner's CQs, and the next carries on from there. */
export const REMATCH_CQS_MAX = 2_048;

/** How long a peer that could not reach a source or target, when another could, bids low for it. */
export const UNREACHABLE_MS = 10 * 60_000;
export const UNREACHABLE_MAX = 10_000;

/** A peer remembers the number of CQs on this many sources, to fill their buckets. */
export const BUCKET_COUNTS_MAX = 50_000;

/** Terminated CQs do not count. */
export const ACCOUNT_CQS_MAX = 250_000;

export const CATALOGUE_SHARDS = 16;

export const PAGE_CQS_MAX = 1_000;
export const PAGE_VALUE_MAX_CHARS = 1_024;

/** The shortest start of an id that names a CQ. */
export const ID_PREFIX_MIN_DIGITS = 4;

/** How long a peer that is stopping waits for each of its writes and its handover. */
export const STOP_WAIT_MS = 3_000;

export const INVITE_CONTACTS_MAX = 4;

export const LOAD_SAMPLE_MS = 10_000;
export const UPTIME_SAVE_MS = 10 * 60_000;
export const NAME_REFRESH_MS = 24 * 3_600_000;
