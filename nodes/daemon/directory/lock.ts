// A lock between processes that ends with its holder, however that ends.
// Node has no file locks, but LevelDB has the kernel hold one on an open database. So the holder
// keeps an empty database open, and no pid is ever taken on trust.
import { realpathSync } from 'node:fs';
import { ClassicLevel } from 'classic-level';

export interface Lock {
  release(): Promise<void>;
}

/** The locks that this process holds. Opening one again would make the kernel release it. */
const heldHere = new Set<string>();

/** Returns undefined if the lock is already held. */
export async function tryLock(folder: string): Promise<Lock | undefined> {
  const path = realpathSync(folder);
  if (heldHere.has(path)) return undefined;

  heldHere.add(path);
  const database = new ClassicLevel(path);
  const release = async (): Promise<void> => {
    await database.close();
    heldHere.delete(path);
  };

  try {
    await database.open();
    return { release };
  } catch (error) {
    heldHere.delete(path);
    const cause = error instanceof Error ? error.cause : undefined;
    if (cause instanceof Error && 'code' in cause && cause.code === 'LEVEL_LOCKED')
      return undefined;
    throw cause ?? error;
  }
}
