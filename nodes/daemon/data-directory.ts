// A peer's data directory: private, of a known format, and used by one process at a time.
import {
  chmodSync,
  closeSync,
  existsSync,
  mkdirSync,
  openSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { tryLock } from 'fs-native-extensions';
import { messageOf, PeercqError } from '../../src/runtime/errors.ts';
import { FILES, refuseIfLeft } from './layout.ts';

const FORMAT_VERSION = 1;
const PRIVATE_FILE = 0o600;
const PRIVATE_FOLDER = 0o700;

export class DataDirectory {
  readonly path: string;
  readonly #lock: number;

  private constructor(path: string, lock: number) {
    this.path = path;
    this.#lock = lock;
  }

  /** Creates the directory if need be, and holds it until `close` or the end of the process. */
  static open(path: string): DataDirectory {
    let directory: DataDirectory | undefined;
    try {
      mkdirSync(path, { recursive: true, mode: PRIVATE_FOLDER });
      checkFormat(path);
      refuseIfLeft(path);
      directory = new DataDirectory(path, takeLock(path));
      directory.#prepare();
      return directory;
    } catch (error) {
      if (directory) closeSync(directory.#lock);
      if (error instanceof PeercqError) throw error;
      throw new PeercqError(
        'storage',
        `Cannot keep data in ${path} (${messageOf(error)}): give --data a folder that you can write to.`,
      );
    }
  }

  get storePath(): string {
    return join(this.path, FILES.store);
  }

  /** Tells the other commands where the API is. */
  announce(url: string, token: string): void {
    this.#write(FILES.api, JSON.stringify({ url, token }));
  }

  markLeft(): void {
    this.#write(FILES.left, new Date().toISOString());
  }

  close(): void {
    this.#withdraw();
    closeSync(this.#lock);
  }

  #prepare(): void {
    // A folder with other things in it is not ours to close off; our files are private anyway.
    const ours: readonly string[] = Object.values(FILES);
    if (readdirSync(this.path).every((name) => ours.includes(name))) {
      chmodSync(this.path, PRIVATE_FOLDER);
    }

    if (!existsSync(join(this.path, FILES.format))) this.#write(FILES.format, FORMAT_VERSION);
    mkdirSync(this.storePath, { recursive: true, mode: PRIVATE_FOLDER });
    chmodSync(this.storePath, PRIVATE_FOLDER);
    this.#withdraw();
  }

  #withdraw(): void {
    rmSync(join(this.path, FILES.api), { force: true });
  }

  /** Readers see the old content or the new, never a part. */
  #write(name: string, content: string | number): void {
    const path = join(this.path, name);
    writeFileSync(`${path}.new`, `${content}\n`, { mode: PRIVATE_FILE, flush: true });
    renameSync(`${path}.new`, path);
  }
}

function checkFormat(path: string): void {
  const file = join(path, FILES.format);
  if (!existsSync(file)) return;

  const version = Number(readFileSync(file, 'utf8'));
  if (version === FORMAT_VERSION) return;

  throw new PeercqError(
    'storage',
    version > FORMAT_VERSION
      ? `${path} is in format ${version}, and this peercq reads only format ${FORMAT_VERSION}: upgrade peercq, or use another --data.`
      : `${file} does not hold a format version, so this is no peer's directory: use another --data.`,
  );
}

/** The kernel holds the lock, so it ends with the process and no pid is ever trusted. */
function takeLock(path: string): number {
  const lock = openSync(join(path, FILES.lock), 'a', PRIVATE_FILE);
  if (tryLock(lock)) return lock;

  closeSync(lock);
  throw new PeercqError(
    'refused',
    `The data directory ${path} is in use by a running peer: stop that one, or give this one its own --data.`,
  );
}
