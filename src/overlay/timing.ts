// How patient the protocol is. Shorter times take over sooner, and mistake a slow peer more often.

export interface Timing {
  /** Each peer probes one member this often. */
  readonly probeIntervalMs: number;
  /** The wait for a direct probe, and then again for the indirect ones. */
  readonly probeTimeoutMs: number;
  /** How long a suspect has to refute before it counts as dead. */
  readonly suspicionMs: number;
  /** How often a peer compares neighbours, fills a finger and tries a lost member. */
  readonly stabilizeMs: number;
  /** The wait for any other answer. It ends early if the peer becomes suspect. */
  readonly requestTimeoutMs: number;
  /** How often owners compare digests when nothing has prompted them to. */
  readonly repairMs: number;
  /** How often executors replicate the recent values that they have seen. */
  readonly historyMs: number;
  /** How often owners look for a better executor. */
  readonly rematchMs: number;
}

export const PRESETS = {
  lan: {
    probeIntervalMs: 500,
    probeTimeoutMs: 1_000,
    suspicionMs: 3_000,
    stabilizeMs: 2_000,
    requestTimeoutMs: 10_000,
    repairMs: 10_000,
    historyMs: 30_000,
    rematchMs: 15_000,
  },
  wan: {
    probeIntervalMs: 4_000,
    probeTimeoutMs: 2_500,
    suspicionMs: 10_000,
    stabilizeMs: 20_000,
    requestTimeoutMs: 15_000,
    repairMs: 180_000,
    historyMs: 180_000,
    rematchMs: 180_000,
  },
} as const satisfies Record<string, Timing>;

export type Preset = keyof typeof PRESETS;
