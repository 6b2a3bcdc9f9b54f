// The bounds on files of CQs.

export const FILE_MAX_BYTES = 32 * 1024 * 1024;

/** In one CQ, with aliases followed: a few lines of YAML can stand for billions. */
export const CQ_MAX_VALUES = 10_000;
export const CQ_MAX_DEPTH = 32;

export const MISTAKES_SHOWN_MAX = 20;
