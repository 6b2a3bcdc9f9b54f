// How long a test may wait. These limits only end what hangs, so they allow for a very busy machine.

/** Below the two minutes after which libp2p closes a silent socket, which would hide a fault. */
export const WAIT_MAX_MS = 110_000;

/** Tests that must not wait for a request's timeout set it to ten minutes, so this is less. */
export const TEST_MAX_MS = 500_000;
