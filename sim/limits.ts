// The bounds on the options of `peercq sim`.
import type * as identifiers from '../src/dht/identifiers.ts';
import type * as ringKey from '../src/partitioning/ring-key.ts';

export const PEERS_MAX = 100_000;
export const CQS_MAX = 5_000_000;
export const SOURCES_MAX = 1_000_000;

// `--help` loads this file, and importing these two would load hashing and a cache with it. So they
// are restated, and their types make the compiler keep them equal to the originals.
export const DONATION_MAX: typeof identifiers.DONATION_MAX = 10;
export const GROUPING_FACTOR_MAX: typeof ringKey.GROUPING_FACTOR_MAX = 64;
