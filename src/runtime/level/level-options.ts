// The settings that keep a LevelDB's share of resident memory small.

export const MEBIBYTE = 2 ** 20;

/** LevelDB maps its open tables into memory, so they are as few and as small as it allows. */
export const FEW_SMALL_TABLES = {
  cacheSize: 2 * MEBIBYTE,
  maxFileSize: MEBIBYTE,
  maxOpenFiles: 74,
};
