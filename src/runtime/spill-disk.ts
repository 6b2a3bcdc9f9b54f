// Scratch space for state that does not fit in memory. Nothing in it outlives the process.

/** Operators are synchronous, so a write takes effect at once and reaches the disk later. */
export interface SpillDisk {
  get(key: string): Uint8Array | undefined;
  put(key: string, value: Uint8Array): void;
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
