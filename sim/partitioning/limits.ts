// The largest experiments on a snapshot.

export const PEERS_MAX = 100_000;
export const CQS_MAX = 5_000_000;
export const SOURCES_MAX = 1_000_000;
