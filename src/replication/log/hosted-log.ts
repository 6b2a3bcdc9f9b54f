// One log at the peer that serves it: numbers what is appended, and hands readers what they lack.
import type { RingKey } from '../../dht/key.ts';
import type { Tasks } from '../../runtime/tasks.ts';
import { bySize, type Entry, entryOf, familyRange, isOf } from '../entry.ts';
import { LOG_MAX_BYTES, LOG_POLL_MS, LOG_READ_RECORDS_MAX, LOG_RECORDS_MAX } from '../limits.ts';
import type { Replicator } from '../replicator.ts';
import { Cursor } from './cursor.ts';
import { type Indexed, LogIndex } from './log-index.ts';
import {
  type LogRecord,
  logHeadKind,
  type NewRecord,
  nameOf,
  recordKeyOf,
  recordKind,
  stampOf,
} from './record.ts';

export interface Appended {
  readonly name: string;
  /** Passes this record and those before it. */
  readonly cursor: string;
  readonly copies: number;
}

export interface Served {
  readonly record: LogRecord;
  /** The reader has passed a record with the same id, and should only step over this one. */
  readonly isTwin: boolean;
}

export class HostedLog {
  readonly #key: RingKey;
  readonly #writer: string;
  readonly #replicator: Replicator;
  readonly #tasks: Tasks;
  readonly #index = new LogIndex();
  readonly #readers = new Set<() => void>();
  /** Records whose write to the list has not ended, by id. Readers are not shown them yet. */
  readonly #unconfirmed = new Map<string, Entry<LogRecord>>();
  #lastStamp = 0;
  #syncing: Promise<unknown> | undefined;
  #hasSynced = false;

  constructor(key: RingKey, writer: string, replicator: Replicator, tasks: Tasks) {
    this.#key = key;
    this.#writer = writer;
    this.#replicator = replicator;
    this.#tasks = tasks;

    const { store } = replicator;
    for (const entry of store.entries(store.keys(familyRange(key)))) this.changed(entry.key, entry);
  }

  /** The cursor that has passed all but the last few records. */
  headBut(count: number): Cursor {
    const { head } = this.#index;
    if (count === 0) return head;

    const lastPassed = this.#index.unread(Cursor.START, Number.POSITIVE_INFINITY).at(-count - 1);
    return lastPassed ? head.upTo(lastPassed.stamp) : Cursor.START;
  }

  /** Records with lower stamps have been trimmed. */
  get floor(): number {
    return this.#replicator.store.get(logHeadKind, this.#key)?.floor ?? 0;
  }

  changed(key: string, entry: Entry | undefined): void {
    if (isOf(recordKind, entry)) this.#index.add(entry);
    else if (!entry) this.#index.remove(key.slice(this.#key.length + 1));
    this.#wakeReaders();
  }

  /**
   * Fetches whatever other holders have, and says whether that ended in time. On busy peers it can
   * outlast a request, and a reader that gave up would start another at the next holder, for ever.
   */
  catchUp(deadline = this.#tasks.clock.monotonic() + LOG_POLL_MS): Promise<boolean> {
    return new Promise((resolve, reject) => {
      const leftMs = deadline - this.#tasks.clock.monotonic();
      const cancel = this.#tasks.after(leftMs, () => resolve(false));
      this.#sync()
        .then(() => resolve(true), reject)
        .finally(cancel);
    });
  }

  /** Appending an id again adds nothing, but makes sure of its copies. */
  async append(drafts: readonly NewRecord[]): Promise<Appended[]> {
    if (drafts.length === 0) return [];
    if (!this.#hasSynced || drafts.some(({ after }) => this.#lacks(after))) await this.#sync();

    const entries = drafts.map((draft) => this.#existing(draft.id) ?? this.#number(draft));
    const { holders } = await this.#replicator.put({ entries }).finally(() => {
      for (const { value } of entries) this.#unconfirmed.delete(value.id);
      this.#wakeReaders();
    });
    void this.#tasks.run(() => this.#trim());

    const head = entries.reduce((cursor, { value }) => cursor.with(value), this.#index.head);
    return entries.map(({ value }) => ({
      name: nameOf(value),
      cursor: head.upTo(value.stamp).toString(),
      copies: holders.length,
    }));
  }

  /** The time here, if the reader has had everything up to now. */
  quietAt(cursor: Cursor): number | null {
    const isQuiet =
      this.#hasSynced && this.#unconfirmed.size === 0 && this.#index.unread(cursor, 1).length === 0;
    return isQuiet ? Math.floor(this.#tasks.clock.now()) : null;
  }

  /** Waits a while for something to read. Gives nothing to a new reader until it has caught up. */
  async read(cursor: Cursor, isNewReader: boolean): Promise<Served[] | undefined> {
    const deadline = this.#tasks.clock.monotonic() + LOG_POLL_MS;
    if (isNewReader && !(await this.catchUp(deadline))) return undefined;

    let records = this.#unread(cursor);
    while (records.length === 0 && this.#tasks.clock.monotonic() < deadline) {
      await this.#news(deadline);
      records = this.#unread(cursor);
    }

    // A record that should come first is missing here. If no holder has it, it comes late.
    const gapAt = records.findIndex((record) => this.#lacksPredecessor(record));
    if (gapAt > 0) records = records.slice(0, gapAt);
    else if (gapAt === 0) records = (await this.catchUp(deadline)) ? this.#unread(cursor) : [];

    let passed = cursor;
    return records.map((record) => {
      const duplicates = this.#index.withId(record.id);
      const isTwin = duplicates.some((duplicate) => passed.passedThrough(duplicate) !== undefined);
      passed = passed.with(record);
      return { record, isTwin };
    });
  }

  #sync(): Promise<unknown> {
    this.#syncing ??= this.#replicator.sync([this.#key]).finally(() => {
      this.#syncing = undefined;
      this.#hasSynced = true;
    });
    return this.#syncing;
  }

  #unread(cursor: Cursor): LogRecord[] {
    const { store } = this.#replicator;
    const [oldestUnconfirmed] = this.#unconfirmed.values();
    const isReadable = ({ stamp }: Indexed): boolean =>
      !oldestUnconfirmed || stamp < oldestUnconfirmed.value.stamp;

    const unread = this.#index.unread(cursor, LOG_READ_RECORDS_MAX).filter(isReadable);
    const [batch = []] = bySize(unread, ({ size }) => size);
    return batch.flatMap((record) => store.get(recordKind, this.#keyOf(record)) ?? []);
  }

  #existing(id: string): Entry<LogRecord> | undefined {
    const [duplicate] = this.#index.withId(id);
    const entry = duplicate && this.#replicator.store.entry(this.#keyOf(duplicate));
    return isOf(recordKind, entry) ? entry : this.#unconfirmed.get(id);
  }

  #number({ id, after, body }: NewRecord): Entry<LogRecord> {
    const previous = this.#lastStamp;
    const seen = Math.max(previous, this.#index.head.reach, this.floor, stampOf(after ?? '0'));
    const stamp = Math.max(seen + 1, Math.floor(this.#tasks.clock.now()) * 1_000);
    this.#lastStamp = stamp;

    const record = { writer: this.#writer, stamp, previous, id, after, body };
    const entry = entryOf(recordKind, this.#keyOf(record), record);
    this.#unconfirmed.set(id, entry);
    return entry;
  }

  #lacksPredecessor({ writer, previous, after }: LogRecord): boolean {
    return this.#lacks(after) || (previous > 0 && this.#lacks(nameOf({ writer, stamp: previous })));
  }

  #lacks(name: string | undefined): boolean {
    if (name === undefined) return false;
    const isHeld = this.#replicator.store.digest(recordKeyOf(this.#key, name)) !== undefined;
    return !isHeld && stampOf(name) >= this.floor;
  }

  async #trim(): Promise<void> {
    const floor = this.#index.floorFor(LOG_RECORDS_MAX, LOG_MAX_BYTES);
    if (floor === undefined) return;
    await this.#replicator.put({ entries: [entryOf(logHeadKind, this.#key, { floor })] });
  }

  #news(deadline: number): Promise<void> {
    return new Promise((resolve) => {
      const wake = (): void => {
        cancel();
        this.#readers.delete(wake);
        resolve();
      };
      const cancel = this.#tasks.after(deadline - this.#tasks.clock.monotonic(), wake);
      this.#readers.add(wake);
    });
  }

  #wakeReaders(): void {
    for (const wake of this.#readers) wake();
  }

  #keyOf(position: Pick<Indexed, 'stamp' | 'writer'>): string {
    return recordKeyOf(this.#key, nameOf(position));
  }
}
