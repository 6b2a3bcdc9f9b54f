// A lock between processes that ends with its holder, however that ends.
// Node has no file locks, but lmdb has the kernel hold one for each reader of a database. So the
// holder is the one reader of an empty database, and no pid is ever taken on trust.
import { chmodSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { open } from 'lmdb';

export interface Lock {
  release(): Promise<void>;
}

/** Gives nothing if the lock is held. Of two that ask at the same instant, both may get nothing. */
export async function tryLock(folder: string): Promise<Lock | undefined> {
  const database = open({ path: folder, noSubdir: false });
  for (const name of readdirSync(folder)) chmodSync(join(folder, name), 0o600);

  const countReaders = (): number => {
    database.readerCheck();
    return database.readerList().match(/^\s*\d+\s/gm)?.length ?? 0;
  };

  const reader = countReaders() === 0 ? database.useReadTransaction() : undefined;
  const release = async (): Promise<void> => {
    reader?.done();
    await database.close();
  };
  if (reader && countReaders() === 1) return { release };

  await release();
  return undefined;
}
