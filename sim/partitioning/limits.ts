// The largest experiments on a snapshot. Together they still fit Node's default heap.

export const PEERS_MAX = 100_000;
export const CQS_MAX = 10_000_000;
export const SOURCES_MAX = 1_000_000;
