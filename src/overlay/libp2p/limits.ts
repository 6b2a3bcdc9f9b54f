// The transport's bounds and timings.

const KB = 1024;
const MB = 1024 * KB;

/** One request or answer, as JSON. */
export const MESSAGE_MAX_BYTES = 16 * MB;
/** A larger message travels as bulk data even if it is marked urgent. */
export const URGENT_MAX_BYTES = 256 * KB;
/** Bulk messages are cut into chunks of this size, so that urgent ones can pass between them. */
export const CHUNK_BYTES = 60 * KB;
export const FRAME_MAX_BYTES = 1 * MB;

/**
 * Bulk data that may be on its way, unread. A probe can wait behind this much, and a link carries
 * this much for each round trip: 0.2 s at 10 Mbit/s, and 2.5 MB/s at 100 ms.
 */
export const CREDIT_BYTES = 256 * KB;
/** Above the credit, so that yamux never holds an urgent message back for bulk data. */
export const YAMUX_WINDOW_BYTES = 1 * MB;
/** The window is topped up once this much of it is used, which still leaves it above the credit. */
export const YAMUX_UPDATE_BYTES = YAMUX_WINDOW_BYTES / 4;

/** Counted for every message on top of its size, so that a bound in bytes bounds numbers too. */
export const MESSAGE_OVERHEAD_BYTES = 2 * KB;
/** For each peer, and each of: our unanswered requests, theirs being handled, unsent answers. */
export const BULK_BACKLOG_MAX_BYTES = 64 * MB;
export const URGENT_BACKLOG_MAX_BYTES = 4 * MB;

/** Two peers that dial each other at once end up with two links. */
export const LINKS_MAX = 2;
export const CONNECTIONS_MAX = 2048;
export const ADDRESSES_MAX = 16;

/** One dial asks this many members at once for a circuit. */
export const RELAYS_ASKED_MAX = 8;
/** Circuits through one relay: from any one peer, and again to it. */
export const CIRCUITS_PER_PEER_MAX = 256;
/** A peer whose direct link has closed is most likely down, so for this long no relay is asked. */
export const RELAYS_HELD_MS = 5_000;
/** A peer that is reached by a circuit has its own addresses tried again this often. */
export const DIRECT_RETRY_MS = 30_000;

/** Silence is counted in ticks, not by the clock, so that our own pauses do not count. */
export const TICK_MS = 250;
export const PING_AFTER_TICKS = 3;
export const STALLED_AFTER_TICKS = 8;
/** TCP retries a lost SYN ever more slowly, so a fresh attempt sees a healed network sooner. */
export const CONNECT_TICKS = 12;
/** A peer is most likely down if the address that last worked refuses us. The rest get this long. */
export const LAST_CHANCE_TICKS = 4;
/** Relays are asked by then, even if the peer's own addresses have not all had their turn. */
export const RELAYS_AFTER_TICKS = 2;
/** Once the other side has spoken, only a busy machine makes the handshake slow. */
export const HANDSHAKE_TICKS = 120;

export const BACK_OFF_MIN_MS = 50;
export const BACK_OFF_MAX_MS = 800;
