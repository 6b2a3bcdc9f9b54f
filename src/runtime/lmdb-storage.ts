// A daemon's storage: one lmdb file, written in synced group commits off the main thread.
import { mkdirSync } from 'node:fs';
import { setImmediate } from 'node:timers/promises';
import { LRUCache } from 'lru-cache';
import { PeercqError } from './errors.ts';
import {
  causeOf,
  checkRoom,
  type Database,
  fileIdOf,
  openDatabase,
  reopenDatabase,
  storageError,
} from './lmdb-file.ts';
import type { Change, Row, Storage, Table } from './storage.ts';

const KEY_MAX_BYTES = 1024;

/**
 * Each page that lmdb touches stays in the process's resident memory, which would grow to the size
 * of the file. So the file is closed and opened again whenever that memory has grown by this much.
 */
const MAPPED_MAX_BYTES = 16 * 2 ** 20;
/** Memory is looked at after this many rows. The kernel maps up to 64 KB around each. */
const ROWS_PER_LOOK = 128;

/** A step reads back what the one before it wrote, so the latest values are kept decoded. */
const RECENT_MAX_CHARS = 2 ** 20;

/** Both tables share one tree, since opening a named one is a write, which a full disk refuses. */
const PREFIXES: Record<Table, string> = { entries: 'e', local: 'l' };

interface Edit {
  /** With its table's prefix. */
  readonly key: string;
  readonly value: unknown;
  readonly json: string | undefined;
}

interface Write {
  readonly edits: readonly Edit[];
  readonly resolve: () => void;
  readonly reject: (error: PeercqError) => void;
}

/** Creates the directory if need be. Throws a `storage` PeercqError if it cannot be used. */
export function openLmdbStorage(directory: string): Storage {
  try {
    mkdirSync(directory, { recursive: true, mode: 0o700 });
    return new LmdbStorage(directory, openDatabase(directory));
  } catch (error) {
    throw storageError(`Cannot open the data in ${directory}`, error);
  }
}

class LmdbStorage implements Storage {
  readonly #directory: string;
  readonly #fileId: string | undefined;
  /** Absent only after it failed to open again. */
  #database: Database | undefined;
  readonly #recent = new LRUCache<string, { readonly value: unknown }>({
    maxSize: RECENT_MAX_CHARS,
  });
  #waiting: Write[] = [];
  #working: Promise<void> | undefined;
  #closing: Promise<void> | undefined;
  #rowsSinceLook = 0;
  #leastResidentBytes = process.memoryUsage.rss();
  #isSwollen = false;

  constructor(directory: string, database: Database) {
    this.#directory = directory;
    this.#fileId = fileIdOf(directory);
    this.#database = database;
  }

  get(table: Table, key: string): unknown {
    const recent = this.#recent.get(PREFIXES[table] + key);
    if (recent) return recent.value;

    return this.#read(1, (database) => {
      const json = database.get(encodeKey(PREFIXES[table] + key));
      return json === undefined ? undefined : JSON.parse(json);
    });
  }

  async *scan(table: Table): AsyncIterable<readonly Row[]> {
    const prefix = PREFIXES[table].charCodeAt(0);
    const end = Buffer.of(prefix + 1);

    for (let start = Buffer.of(prefix); ; await this.#working) {
      const rows = this.#read(ROWS_PER_LOOK, (database) =>
        Array.from(
          database.getRange({ start, end, limit: ROWS_PER_LOOK }),
          ({ key, value }): Row => [decodeKey(key), JSON.parse(value)],
        ),
      );
      const last = rows.at(-1);
      if (!last) return;

      yield rows;
      start = Buffer.concat([encodeKey(PREFIXES[table] + last[0]), Buffer.of(0)]);
    }
  }

  write(changes: readonly Change[]): Promise<void> {
    return new Promise((resolve, reject) => {
      if (this.#closing) throw new PeercqError('storage', 'Cannot save: this peer is stopping.');

      // lmdb commits the first half of a batch that throws, so nothing may be left to go wrong.
      const edits = changes.map(({ table, key, value }): Edit => {
        checkKey(key);
        return { key: PREFIXES[table] + key, value, json: JSON.stringify(value) };
      });
      this.#waiting.push({ edits, resolve, reject });
      this.#working ??= this.#work();
    });
  }

  close(): Promise<void> {
    this.#closing ??= Promise.resolve(this.#working).then(() => this.#database?.close());
    return this.#closing;
  }

  #opened(): Database {
    if (this.#database) return this.#database;
    if (!this.#isInPlace()) throw new Error('data.mdb has been moved or replaced. Put it back');

    this.#database = reopenDatabase(this.#directory);
    return this.#database;
  }

  /** If it is not, lmdb would make an empty file there. */
  #isInPlace(): boolean {
    return fileIdOf(this.#directory) === this.#fileId;
  }

  #read<T>(rows: number, read: (database: Database) => T): T {
    try {
      return read(this.#opened());
    } catch (error) {
      throw storageError(`Cannot read the data in ${this.#directory}`, error);
    } finally {
      this.#touched(rows);
    }
  }

  #touched(rows: number): void {
    this.#rowsSinceLook += rows;
    if (this.#rowsSinceLook < ROWS_PER_LOOK || this.#closing) return;

    const residentBytes = process.memoryUsage.rss();
    this.#rowsSinceLook = 0;
    this.#leastResidentBytes = Math.min(this.#leastResidentBytes, residentBytes);
    this.#isSwollen = residentBytes - this.#leastResidentBytes > MAPPED_MAX_BYTES;
    if (this.#isSwollen) this.#working ??= this.#work();
  }

  /** One commit at a time. Writes that come meanwhile share the next one, and its sync. */
  async #work(): Promise<void> {
    await setImmediate();

    while (this.#waiting.length > 0 || this.#isSwollen) {
      if (this.#isSwollen) await this.#unmap();

      const writes = this.#waiting;
      this.#waiting = [];
      try {
        await this.#commit(writes.flatMap(({ edits }) => edits));
        for (const { resolve } of writes) resolve();
      } catch (error) {
        const failure = storageError(`Cannot save to ${this.#directory}`, await causeOf(error));
        for (const { reject } of writes) reject(failure);
      }
    }
    this.#working = undefined;
  }

  /** Closing takes a few promise jobs. In a turn of its own, no read can come between them. */
  async #unmap(): Promise<void> {
    await setImmediate();
    if (this.#isInPlace()) {
      await this.#database?.close();
      this.#database = undefined;
    }

    this.#isSwollen = false;
    this.#leastResidentBytes = process.memoryUsage.rss();
    try {
      this.#opened();
    } catch {
      // The next read or write tries again, and reports the cause.
    }
  }

  async #commit(edits: readonly Edit[]): Promise<void> {
    if (edits.length === 0) return;

    // Pages are about half full, and a character takes about a byte.
    const size = edits.reduce((sum, { key, json }) => sum + key.length + (json?.length ?? 0), 0);
    checkRoom(this.#directory, 2 * size);

    const database = this.#opened();
    await database.batch(() => {
      for (const { key, json } of edits) {
        if (json === undefined) void database.remove(encodeKey(key));
        else void database.put(encodeKey(key), json);
      }
    });

    for (const { key, value, json = '' } of edits) {
      this.#recent.delete(key);
      this.#recent.set(key, { value }, { size: key.length + json.length });
    }
    this.#touched(edits.length);
  }
}

function checkKey(key: string): void {
  if (Buffer.byteLength(key) <= KEY_MAX_BYTES && !key.includes('\0')) return;
  throw new PeercqError('storage', `A key must have at most ${KEY_MAX_BYTES} bytes, and no NUL.`);
}

/** UTF-8 cannot hold a lone surrogate, so one is written as NUL and four hex digits. */
function encodeKey(key: string): Buffer {
  return Buffer.from(key.replace(/\p{Cs}/gu, (unit) => `\0${unit.charCodeAt(0).toString(16)}`));
}

function decodeKey(bytes: Buffer): string {
  return bytes
    .toString('utf8', 1)
    .replace(/\0(.{4})/g, (_escape, hex: string) => String.fromCharCode(Number.parseInt(hex, 16)));
}
