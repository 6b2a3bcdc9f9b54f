// The bounds on notifications and their delivery.

/** Each of a notification's values is cut to this, and the notification then says `truncated`. */
export const NOTIFICATION_VALUE_MAX_CHARACTERS = 128 * 1024;

/** Each retry waits a quarter of the time since the first attempt, within these. */
export const RETRY_MIN_MS = 500;
export const RETRY_MAX_MS = 5 * 60_000;

/** A target that stays down loses what is older than this, or beyond this many for one CQ. */
export const GIVE_UP_AFTER_MS = 3 * 24 * 3_600_000;
export const BACKLOG_MAX = 1_000;

export const DELIVERIES_AT_ONCE_PER_TARGET = 8;

/** The longest gap between second opinions on a target, and how many targets' gaps are remembered. */
export const TARGET_OPINION_GAP_MAX_MS = 10 * 60_000;
export const TARGET_OPINIONS_MAX = 10_000;

/** One request to the inbox carries the notifications of this many CQs. */
export const APPENDS_PER_BATCH = 200;

/** A subscription remembers this many ids, besides what its cursor tells. */
export const SUBSCRIPTION_IDS_MAX = 10_000;

/** How many a subscription from `recent` starts with. */
export const RECENT_NOTIFICATIONS = 50;
