// A daemon's storage: one lmdb file, written in synced group commits off the main thread.
import { spawnSync } from 'node:child_process';
import { mkdirSync, statfsSync, statSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { constants } from 'node:os';
import { join, resolve as resolvePath } from 'node:path';
import { open, type RootDatabase } from 'lmdb';
import { z } from 'zod';
import { messageOf, PeercqError } from './errors.ts';
import type { Change, Storage, Table } from './storage.ts';

const KEY_MAX_BYTES = 1024;
/** Room for the tree pages that a commit copies, on top of its own data. */
const COMMIT_RESERVE_BYTES = 128 * 1024;
const LOCK_FILE_BYTES = 16 * 1024;

/** Both tables share one tree, since opening a named one is a write, which a full disk refuses. */
const PREFIXES: Record<Table, string> = { entries: 'e', local: 'l' };

const FULL = 'the disk is full. Free some space';
const FORBIDDEN = 'this user may not write there. Change its owner, or choose another directory';
const DAMAGED =
  'data.mdb is damaged. Restore it from a backup, or move it away to start without it';
const CAUSES: Readonly<Record<string, string>> = {
  ENOSPC: FULL,
  EDQUOT: 'the disk quota is used up. Free some space, or raise the quota',
  EFBIG: 'the file has reached its size limit. Raise the limit (ulimit -f)',
  // lmdb also reports a write that was cut short as EIO.
  EIO: 'the disk is full or failing, or a file size limit was reached. Check the disk',
  EROFS: 'the file system is read-only. Mount it for writing, or choose another directory',
  EACCES: FORBIDDEN,
  EPERM: FORBIDDEN,
  EEXIST: 'that is a file, not a directory. Choose another',
  ENOTDIR: 'part of that path is a file. Choose another directory',
};

const statsSchema = z.object({ lastPageNumber: z.number(), pageSize: z.number() });

interface Write {
  readonly rows: readonly (readonly [key: Buffer, json: string | undefined])[];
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
  readonly #database: RootDatabase<string, Buffer>;
  #waiting: Write[] = [];
  #committing: Promise<void> | undefined;
  #closing: Promise<void> | undefined;

  constructor(directory: string, database: RootDatabase<string, Buffer>) {
    this.#directory = directory;
    this.#database = database;
  }

  get(table: Table, key: string): unknown {
    try {
      const json = this.#database.get(encodeKey(table, key));
      return json === undefined ? undefined : JSON.parse(json);
    } catch (error) {
      throw storageError(`Cannot read the data in ${this.#directory}`, error);
    }
  }

  *scan(table: Table): Iterable<readonly [key: string, value: unknown]> {
    const prefix = PREFIXES[table].charCodeAt(0);
    const range = { start: Buffer.of(prefix), end: Buffer.of(prefix + 1) };

    try {
      for (const { key, value } of this.#database.getRange(range)) {
        yield [decodeKey(key), JSON.parse(value)];
      }
    } catch (error) {
      throw storageError(`Cannot read the data in ${this.#directory}`, error);
    }
  }

  write(changes: readonly Change[]): Promise<void> {
    return new Promise((resolve, reject) => {
      if (this.#closing) throw new PeercqError('storage', 'Cannot save: this peer is stopping.');

      // lmdb commits the first half of a batch that throws, so nothing may be left to go wrong.
      const rows = changes.map(({ table, key, value }): Write['rows'][number] => {
        checkKey(key);
        return [encodeKey(table, key), JSON.stringify(value)];
      });
      this.#waiting.push({ rows, resolve, reject });
      this.#committing ??= this.#commitWaiting();
    });
  }

  close(): Promise<void> {
    this.#closing ??= Promise.resolve(this.#committing).then(() => this.#database.close());
    return this.#closing;
  }

  /** One commit at a time. Writes that come meanwhile share the next one, and its sync. */
  async #commitWaiting(): Promise<void> {
    await new Promise(setImmediate);

    while (this.#waiting.length > 0) {
      const writes = this.#waiting;
      this.#waiting = [];
      try {
        await this.#commit(writes.flatMap(({ rows }) => rows));
        for (const { resolve } of writes) resolve();
      } catch (error) {
        const failure = storageError(`Cannot save to ${this.#directory}`, await causeOf(error));
        for (const { reject } of writes) reject(failure);
      }
    }
    this.#committing = undefined;
  }

  async #commit(rows: Write['rows']): Promise<void> {
    if (rows.length === 0) return;

    // Pages are about half full, and a character takes about a byte.
    const size = rows.reduce((sum, [key, json]) => sum + key.length + (json?.length ?? 0), 0);
    checkRoom(this.#directory, 2 * size);

    await this.#database.batch(() => {
      for (const [key, json] of rows) {
        if (json === undefined) void this.#database.remove(key);
        else void this.#database.put(key, json);
      }
    });
  }
}

function openDatabase(directory: string): RootDatabase<string, Buffer> {
  const sizeOf = (name: string): number =>
    statSync(join(directory, name), { throwIfNoEntry: false })?.size ?? 0;

  if (sizeOf('data.mdb') === 0) checkRoom(directory, 0);
  // lmdb would map a sparse lock file, and touching that on a full disk raises SIGBUS.
  const missingBytes = Math.max(0, LOCK_FILE_BYTES - sizeOf('lock.mdb'));
  writeFileSync(join(directory, 'lock.mdb'), Buffer.alloc(missingBytes), {
    flag: 'a',
    mode: 0o600,
  });
  writeFileSync(join(directory, 'data.mdb'), '', { flag: 'a', mode: 0o600 });

  const database = open<string, Buffer>({
    path: directory,
    noSubdir: false,
    keyEncoding: 'binary',
    encoding: 'string',
    // Otherwise a commit resolves before it is synced.
    overlappingSync: false,
    // Its own batches have promises that nobody can catch.
    eventTurnBatching: false,
  });

  // A sound file can end before its last page too, if that page is free.
  const { lastPageNumber, pageSize } = statsSchema.parse(database.getStats());
  if (sizeOf('data.mdb') < (lastPageNumber + 1) * pageSize && losesRows(directory)) {
    void database.close();
    throw new Error(DAMAGED);
  }
  return database;
}

/** Reading past the end of a mapped file raises SIGBUS, so a process that we can spare tries it. */
function losesRows(directory: string): boolean {
  const script = `
    const [lmdb, path] = process.argv.slice(1);
    const codecs = { keyEncoding: 'binary', encoding: 'binary' };
    const database = require(lmdb).open({ path, noSubdir: false, readOnly: true, ...codecs });
    console.log('opened');
    let left = database.getStats().entryCount;
    for (const _row of database.getRange()) left -= 1;
    process.exit(left === 0 ? 0 : 1);`;
  const args = [createRequire(import.meta.url).resolve('lmdb'), resolvePath(directory)];

  const { status, stdout } = spawnSync(process.execPath, ['-e', script, ...args]);
  return status !== 0 && String(stdout).includes('opened');
}

/** lmdb prints to standard error when a write fails, so the usual cause is caught beforehand. */
function checkRoom(directory: string, neededBytes: number): void {
  const { blocks, bavail, bsize } = statfsSync(directory);
  // Some file systems report no size at all.
  if (blocks > 0 && bavail * bsize < neededBytes + COMMIT_RESERVE_BYTES) throw new Error(FULL);
}

function checkKey(key: string): void {
  if (Buffer.byteLength(key) <= KEY_MAX_BYTES && !key.includes('\0')) return;
  throw new PeercqError('storage', `A key must have at most ${KEY_MAX_BYTES} bytes, and no NUL.`);
}

/** UTF-8 cannot hold a lone surrogate, so one is written as NUL and four hex digits. */
function encodeKey(table: Table, key: string): Buffer {
  const escaped = key.replace(/\p{Cs}/gu, (unit) => `\0${unit.charCodeAt(0).toString(16)}`);
  return Buffer.from(PREFIXES[table] + escaped);
}

function decodeKey(bytes: Buffer): string {
  return bytes
    .toString('utf8', 1)
    .replace(/\0(.{4})/g, (_escape, hex: string) => String.fromCharCode(Number.parseInt(hex, 16)));
}

/** lmdb gives the cause of a failed commit as a second rejected promise, which must be handled. */
async function causeOf(error: unknown): Promise<unknown> {
  if (!(error instanceof Error && 'commitError' in error)) return error;
  return Promise.resolve(error.commitError).catch((cause: unknown) => cause);
}

function storageError(what: string, cause: unknown): PeercqError {
  // Node names a system error, and lmdb numbers it.
  const code = cause instanceof Error && 'code' in cause ? cause.code : undefined;
  const name = Object.entries(constants.errno).find((pair) => pair.some((id) => id === code))?.[0];
  const message = messageOf(cause);
  const why = /^MDB_(?:INVALID|CORRUPTED|PAGE_NOTFOUND)/.test(message) ? DAMAGED : message;

  return new PeercqError('storage', `${what}: ${CAUSES[name ?? ''] ?? why}.`, { cause });
}
