// Durable key-value storage: LevelDB in a daemon, a virtual disk in the simulator.

/** `entries` holds what is replicated; `local` holds what only this peer needs. */
export type Table = 'entries' | 'local';

export type Row = readonly [key: string, value: unknown];

export interface Change {
  readonly table: Table;
  /** At most 1,024 bytes of UTF-8, and no NUL. */
  readonly key: string;
  /** Plain JSON data, never changed afterwards. `undefined` deletes the key. */
  readonly value: unknown;
}

export interface Storage {
  /** Sees every write that has resolved. */
  get(table: Table, key: string): unknown;
  /** A few rows at a time, in no particular order. */
  scan(table: Table): AsyncIterable<readonly Row[]>;
  /** All or nothing. Resolves once the changes would survive a crash, and rejects if they would not. */
  write(changes: readonly Change[]): Promise<void>;
  close(): Promise<void>;
}
