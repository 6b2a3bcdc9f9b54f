// Opens an lmdb file without tripping over a full disk or a damaged file, and explains its errors.
import { spawnSync } from 'node:child_process';
import { statfsSync, statSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { constants } from 'node:os';
import { join, resolve as resolvePath } from 'node:path';
import { open, type RootDatabase } from 'lmdb';
import { z } from 'zod';
import { messageOf, PeercqError } from './errors.ts';

export type Database = RootDatabase<string, Buffer>;

/** Room for the tree pages that a commit copies, on top of its own data. */
const COMMIT_RESERVE_BYTES = 128 * 1024;
const LOCK_FILE_BYTES = 16 * 1024;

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

export function openDatabase(directory: string): Database {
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

  const database = reopenDatabase(directory);

  // A sound file can end before its last page too, if that page is free.
  const { lastPageNumber, pageSize } = statsSchema.parse(database.getStats());
  if (sizeOf('data.mdb') < (lastPageNumber + 1) * pageSize && losesRows(directory)) {
    void database.close();
    throw new Error(DAMAGED);
  }
  return database;
}

/** Tells the file from any other that may later stand at its path. */
export function fileIdOf(directory: string): string | undefined {
  try {
    const { dev, ino } = statSync(join(directory, 'data.mdb'), { bigint: true });
    return `${dev}:${ino}`;
  } catch {
    return undefined;
  }
}

/** For a file that `openDatabase` has already found sound. */
export function reopenDatabase(directory: string): Database {
  return open<string, Buffer>({
    path: directory,
    noSubdir: false,
    keyEncoding: 'binary',
    encoding: 'string',
    // Otherwise a commit resolves before it is synced.
    overlappingSync: false,
    // Its own batches have promises that nobody can catch.
    eventTurnBatching: false,
  });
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
export function checkRoom(directory: string, neededBytes: number): void {
  const { blocks, bavail, bsize } = statfsSync(directory);
  // Some file systems report no size at all.
  if (blocks > 0 && bavail * bsize < neededBytes + COMMIT_RESERVE_BYTES) throw new Error(FULL);
}

/** lmdb gives the cause of a failed commit as a second rejected promise, which must be handled. */
export async function causeOf(error: unknown): Promise<unknown> {
  if (!(error instanceof Error && 'commitError' in error)) return error;
  return Promise.resolve(error.commitError).catch((cause: unknown) => cause);
}

export function storageError(what: string, cause: unknown): PeercqError {
  // Node names a system error, and lmdb numbers it.
  const code = cause instanceof Error && 'code' in cause ? cause.code : undefined;
  const name = Object.entries(constants.errno).find((pair) => pair.some((id) => id === code))?.[0];
  const message = messageOf(cause);
  const why = /^MDB_(?:INVALID|CORRUPTED|PAGE_NOTFOUND)/.test(message) ? DAMAGED : message;

  return new PeercqError('storage', `${what}: ${CAUSES[name ?? ''] ?? why}.`, { cause });
}
