// The bounds of a daemon's settings, invites and heap.

export const NAME_MAX_CHARS = 64;
export const RF_MAX = 16;
export const INVITE_MAX_CONTACTS = 4;
export const INVITE_MAX_ADDRESSES = 8;
/** After decompression. */
export const INVITE_MAX_BYTES = 16 * 2 ** 10;

/** Growth beyond what the last full collection left. A lower value means more collections. */
export const HEAP_GROWTH_MAX_PERCENT = { small: 30, large: 12 };
export const LARGE_HEAP_BYTES = 128 * 2 ** 20;
export const HEAP_CHECK_MS = 2_000;
