// The bounds of a daemon's settings and invites.

export const NAME_MAX_CHARS = 64;
export const RF_MAX = 16;
export const INVITE_MAX_CONTACTS = 4;
export const INVITE_MAX_ADDRESSES = 8;
/** After decompression. */
export const INVITE_MAX_BYTES = 16 * 2 ** 10;
