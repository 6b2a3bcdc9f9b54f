// The bounds on what a peer knows of the overlay.

/** The neighbour list parameter r: an executor is chosen among the owner and r peers a side. */
export const NEIGHBOURS_PER_SIDE = 2;

/** Up to this many, a peer keeps every member it meets; beyond, only leaves and fingers. */
export const SMALL_OVERLAY_MEMBERS = 32;

/** How many dead members a peer keeps trying to reach. */
export const LOST_MEMBERS_MAX = 32;

/** After this long, a dead member is still tried but no longer listed or expected to hold a copy. */
export const LOST_EXPECTED_MS = 7 * 24 * 3_600_000;

export const INDIRECT_PROBES = 2;

/** How many times a suspect's countdown restarts, when it or this peer is only slow. */
export const SUSPICION_EXTENSIONS_MAX = 2;

export const LOOKUP_HOPS_MAX = 32;
