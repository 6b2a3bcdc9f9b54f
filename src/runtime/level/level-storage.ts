// A daemon's storage: a LevelDB folder, written off the main thread. Every write is synced.
import { LRUCache } from 'lru-cache';
import { PeercqError } from '../errors.ts';
import type { Change, Row, Storage, Table } from '../storage.ts';
import {
  checkRoom,
  checkRoomToOpen,
  type Database,
  openDatabase,
  storageError,
} from './level-folder.ts';

const KEY_MAX_BYTES = 1024;
const ROWS_PER_SCAN_STEP = 256;
const SCAN_STEP_MAX_BYTES = 2 ** 20;

/** A step reads back what the one before it wrote, so the latest values are kept decoded. */
const RECENT_MAX_CHARS = 2 ** 20;

const PREFIXES: Record<Table, string> = { entries: 'e', local: 'l' };

interface Edit {
  /** As stored. */
  readonly key: string;
  readonly value: unknown;
  readonly json: string | undefined;
}

/** Creates the folder if need be. Rejects with a `storage` PeercqError if it cannot be used. */
export async function openLevelStorage(folder: string): Promise<Storage> {
  try {
    return new LevelStorage(folder, await openDatabase(folder));
  } catch (error) {
    throw storageError(`Cannot open the data in ${folder}`, error);
  }
}

class LevelStorage implements Storage {
  readonly #folder: string;
  readonly #recent = new LRUCache<string, { readonly value: unknown }>({
    maxSize: RECENT_MAX_CHARS,
  });
  readonly #database: Database;
  /** A failed write may leave a torn record, and anything after it would be lost at the next start. */
  #mustReopen = false;
  /** Writes go one at a time, in order. Callers that write often gather their changes first. */
  #lastWrite: Promise<unknown> = Promise.resolve();
  #closing: Promise<void> | undefined;

  constructor(folder: string, database: Database) {
    this.#folder = folder;
    this.#database = database;
  }

  get(table: Table, key: string): unknown {
    const stored = encodeKey(table, key);
    const recent = this.#recent.get(stored);
    if (recent) return recent.value;

    try {
      const json = this.#database.getSync(stored);
      return json === undefined ? undefined : JSON.parse(json);
    } catch (error) {
      throw storageError(`Cannot read the data in ${this.#folder}`, error);
    }
  }

  async *scan(table: Table): AsyncIterable<readonly Row[]> {
    const gte = PREFIXES[table];
    const lt = String.fromCharCode(gte.charCodeAt(0) + 1);
    const rows = this.#database.iterator({ gte, lt, highWaterMarkBytes: SCAN_STEP_MAX_BYTES });

    try {
      // The next rows are read on another thread while these are decoded.
      for (let next = rows.nextv(ROWS_PER_SCAN_STEP); ; ) {
        const some = await next;
        if (some.length === 0) return;

        next = rows.nextv(ROWS_PER_SCAN_STEP);
        next.catch(() => {});
        yield some.map(([key, json]): Row => [decodeKey(key), JSON.parse(json)]);
      }
    } catch (error) {
      throw storageError(`Cannot read the data in ${this.#folder}`, error);
    } finally {
      await rows.close();
    }
  }

  async write(changes: readonly Change[]): Promise<void> {
    if (this.#closing) throw new PeercqError('storage', 'Cannot save: this peer is stopping.');

    const edits = changes.map(({ table, key, value }): Edit => {
      checkKey(key);
      return { key: encodeKey(table, key), value, json: JSON.stringify(value) };
    });
    const writing = this.#lastWrite.then(() => this.#commit(edits));
    this.#lastWrite = writing.catch(() => {});

    try {
      await writing;
    } catch (error) {
      throw storageError(`Cannot save to ${this.#folder}`, error);
    }
  }

  close(): Promise<void> {
    this.#closing ??= this.#lastWrite.then(() => this.#database.close());
    return this.#closing;
  }

  async #commit(edits: readonly Edit[]): Promise<void> {
    if (edits.length === 0) return;

    // A character takes about a byte in the journal, and then again in a table.
    const size = edits.reduce((sum, { key, json }) => sum + key.length + (json?.length ?? 0), 0);
    checkRoom(this.#folder, 2 * size);
    if (this.#mustReopen) await this.#reopen();

    const batch = this.#database.batch();
    for (const { key, json } of edits) {
      if (json === undefined) batch.del(key);
      else batch.put(key, json);
    }
    this.#mustReopen = true;
    await batch.write({ sync: true });
    this.#mustReopen = false;

    for (const { key, value, json = '' } of edits) {
      this.#recent.delete(key);
      this.#recent.set(key, { value }, { size: key.length + json.length });
    }
  }

  /** It stays open for reading until there is room to open it again. */
  async #reopen(): Promise<void> {
    checkRoomToOpen(this.#folder);
    await this.#database.close();
    await this.#database.open({ createIfMissing: false });
  }
}

function checkKey(key: string): void {
  if (Buffer.byteLength(key) <= KEY_MAX_BYTES && !key.includes('\0')) return;
  throw new PeercqError('storage', `A key must have at most ${KEY_MAX_BYTES} bytes, and no NUL.`);
}

/** UTF-8 cannot hold a lone surrogate, so one is written as NUL and four hex digits. */
function encodeKey(table: Table, key: string): string {
  return (
    PREFIXES[table] + key.replace(/\p{Cs}/gu, (unit) => `\0${unit.charCodeAt(0).toString(16)}`)
  );
}

/** Through bytes, since a slice is a view that keeps its source and is slow to compare. */
function decodeKey(stored: string): string {
  return Buffer.from(stored)
    .toString('utf8', 1)
    .replace(/\0(.{4})/g, (_escape, hex: string) => String.fromCharCode(Number.parseInt(hex, 16)));
}
