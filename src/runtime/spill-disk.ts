// Scratch space for state that does not fit in memory. Nothing in it outlives the process.

/**
 * Operators are synchronous, so a write takes effect at once and reaches the disk later. Values are
 * text, because the collector frees short-lived strings much sooner than buffers.
 */
export interface SpillDisk {
  get(key: string): string | undefined;
  put(key: string, value: string): void;
  delete(key: string): void;
  /** Writes stay in memory until this has resolved, so await it between batches. */
  flush(): Promise<void>;
  /** Removes all that was written. */
  close(): Promise<void>;
}

export interface SpillDisks {
  /** An empty disk, which costs nothing until it is written to. */
  open(): SpillDisk;
}
