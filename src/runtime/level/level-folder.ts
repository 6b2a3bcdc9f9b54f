// Opens a LevelDB folder that has to last, sees a full disk coming, and explains what goes wrong.
import { mkdirSync, readdirSync, statfsSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { ClassicLevel } from 'classic-level';
import { messageOf, PeercqError } from '../errors.ts';
import { FEW_SMALL_TABLES, MEBIBYTE } from './level-options.ts';

export type Database = ClassicLevel<string, string>;

const OPTIONS = { writeBufferSize: 4 * MEBIBYTE, ...FEW_SMALL_TABLES };

/** Beyond what a write needs itself. */
const RESERVE_BYTES = 128 * 1024;

const FULL = 'the disk is full. Free some space';
const DAMAGED = 'it is damaged. Restore it from a backup, or move it away to start without it';

/** LevelDB gives a system error as its text, and Node as its code. */
const CAUSES: readonly (readonly [RegExp, string])[] = [
  [/ENOSPC|No space left/, FULL],
  [/EDQUOT|quota exceeded/i, 'the disk quota is used up. Free some space, or raise the quota'],
  [/File too large/, 'a file has reached its size limit. Raise the limit (ulimit -f)'],
  [/EROFS|Read-only/, 'the file system is read-only. Mount it for writing, or choose another'],
  [
    /EACCES|EPERM|Permission denied/,
    'this user may not write there. Change its owner, or choose another directory',
  ],
  [/EEXIST|ENOTDIR/, 'that path, or a part of it, is a file. Choose another directory'],
  [/^Corruption|create_if_missing is false/, DAMAGED],
];

/** Creates the folder if need be. */
export async function openDatabase(folder: string): Promise<Database> {
  mkdirSync(folder, { recursive: true, mode: 0o700 });
  const createIfMissing = !readdirSync(folder).some((name) => /\.(?:ldb|log)$/.test(name));
  checkRoomToOpen(folder);
  disableInfoLog(folder);

  // Over tables whose index is lost, LevelDB would create an empty database, and delete them.
  const database = new ClassicLevel(folder, { createIfMissing, ...OPTIONS });
  await database.open();
  return database;
}

/** Opening turns the journals into a table. */
export function checkRoomToOpen(folder: string): void {
  const journals = readdirSync(folder).filter((name) => name.endsWith('.log'));
  const sizes = journals.map((name) => statSync(join(folder, name), { throwIfNoEntry: false }));
  checkRoom(
    folder,
    sizes.reduce((bytes, stats) => bytes + (stats?.size ?? 0), 0),
  );
}

/** A write that fails halfway costs a reopening, so the usual cause is caught beforehand. */
export function checkRoom(folder: string, neededBytes: number): void {
  const { blocks, bavail, bsize } = statfsSync(folder);
  // Some file systems report no size at all.
  if (blocks > 0 && bavail * bsize < neededBytes + RESERVE_BYTES) throw new Error(FULL);
}

export function storageError(what: string, cause: unknown): PeercqError {
  const message = messageOf(cause instanceof Error ? (cause.cause ?? cause) : cause);
  const why = CAUSES.find(([sign]) => sign.test(message))?.[1] ?? message;
  return new PeercqError('storage', `${what}: ${why}.`, { cause });
}

/**
 * LevelDB notes each compaction in LOG, without bound or a way to turn that off. It does without
 * if it can neither open LOG nor move it over LOG.old, as when one is a folder and the other a file.
 */
function disableInfoLog(folder: string): void {
  writeFileSync(join(folder, 'LOG.old'), '', { mode: 0o600 });
  mkdirSync(join(folder, 'LOG'), { recursive: true, mode: 0o700 });
}
