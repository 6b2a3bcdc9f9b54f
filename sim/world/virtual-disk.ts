// A disk that takes time, can fill up, and may or may not finish a write when its process is killed.
import { PeercqError } from '../../src/runtime/errors.ts';
import type { Random } from '../../src/runtime/random.ts';
import type { Change, Row, Storage, Table } from '../../src/runtime/storage.ts';
import type { Timeline } from './timeline.ts';
import type { VirtualProcess } from './virtual-process.ts';

const WRITE_MAX_MS = 6;

export class VirtualDisk {
  isFull = false;
  readonly tables: Record<Table, Map<string, unknown>> = { entries: new Map(), local: new Map() };
  readonly #timeline: Timeline;
  readonly #random: Random;
  readonly #observe: (change: Change) => void;
  #busyUntil = 0;

  /** `observe` sees each change just before it lands. */
  constructor(timeline: Timeline, random: Random, observe: (change: Change) => void) {
    this.#timeline = timeline;
    this.#random = random;
    this.#observe = observe;
  }

  mount(process: VirtualProcess): Storage {
    return {
      get: (table, key) => this.tables[table].get(key),
      scan: (table) => this.#scan(table),
      write: (changes) => this.#write(process, changes),
      close: async () => {},
    };
  }

  async *#scan(table: Table): AsyncIterable<Row[]> {
    yield [...this.tables[table]];
  }

  #write(process: VirtualProcess, changes: readonly Change[]): Promise<void> {
    const { now } = this.#timeline;
    this.#busyUntil = Math.max(
      this.#busyUntil,
      now + 1 + Math.floor(this.#random() * WRITE_MAX_MS),
    );

    return new Promise((resolve, reject) => {
      this.#timeline.after(this.#busyUntil - now, () => {
        if (this.isFull) {
          process.enter(() => reject(new PeercqError('storage', 'The disk is full.')));
        } else if (process.isAlive || this.#random() < 0.5) {
          for (const change of changes) this.#apply(change);
          process.enter(resolve);
        }
      });
    });
  }

  #apply(change: Change): void {
    this.#observe(change);
    if (change.value === undefined) this.tables[change.table].delete(change.key);
    else this.tables[change.table].set(change.key, change.value);
  }
}
