// A peer's data directory: private, of a known format, and used by one process at a time.
import {
  chmodSync,
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { dirname, join } from 'node:path';
import { messageOf, PeercqError } from '../../../src/runtime/errors.ts';
import { FILES, refuseIfLeft } from './layout.ts';
import { type Lock, tryLock } from './lock.ts';

const FORMAT_VERSION = 1;
const PRIVATE_FILE = 0o600;
const PRIVATE_FOLDER = 0o700;

export class DataDirectory {
  readonly path: string;
  readonly #lock: Lock;

  private constructor(path: string, lock: Lock) {
    this.path = path;
    this.#lock = lock;
  }

  /** Creates the directory if need be, and holds it until `close` or the end of the process. */
  static async open(path: string): Promise<DataDirectory> {
    try {
      mkdirSync(path, { recursive: true, mode: PRIVATE_FOLDER });
      checkFormat(path);
      refuseIfLeft(path);
      prepare(path);

      const lock = await tryLock(join(path, FILES.lock));
      if (!lock) throw inUse(path);

      for (const name of [FILES.lock, FILES.store]) makeContentsPrivate(join(path, name));
      const directory = new DataDirectory(path, lock);
      directory.#removeEndpoint();
      return directory;
    } catch (error) {
      throw error instanceof PeercqError ? error : unwritable(path, error);
    }
  }

  get storePath(): string {
    return join(this.path, FILES.store);
  }

  /** Tells the other commands where the API is. */
  writeEndpoint(url: string, token: string): void {
    writeAtomically(join(this.path, FILES.api), JSON.stringify({ url, token }));
  }

  markLeft(): void {
    writeAtomically(join(this.path, FILES.left), new Date().toISOString());
  }

  async close(): Promise<void> {
    this.#removeEndpoint();
    await this.#lock.release();
  }

  #removeEndpoint(): void {
    rmSync(join(this.path, FILES.api), { force: true });
  }
}

function prepare(path: string): void {
  // If the folder also holds other files, its permissions are left alone. Ours are private anyway.
  const ours: readonly string[] = Object.values(FILES);
  if (readdirSync(path).every((name) => ours.includes(name))) chmodSync(path, PRIVATE_FOLDER);

  const format = join(path, FILES.format);
  if (existsSync(format)) chmodSync(format, PRIVATE_FILE);
  else writeAtomically(format, FORMAT_VERSION);

  for (const name of [FILES.lock, FILES.store]) {
    const folder = join(path, name);
    mkdirSync(folder, { recursive: true, mode: PRIVATE_FOLDER });
    // A copy or a restored backup may have come with wider permissions.
    chmodSync(folder, PRIVATE_FOLDER);
  }
}

/** Call this only while holding the lock, since a running peer may delete a file at any moment. */
function makeContentsPrivate(folder: string): void {
  for (const child of readdirSync(folder, { withFileTypes: true })) {
    chmodSync(join(folder, child.name), child.isDirectory() ? PRIVATE_FOLDER : PRIVATE_FILE);
  }
}

/** Readers see the old content or the new, never a part. */
function writeAtomically(file: string, content: string | number): void {
  const draft = `${file}.new`;
  try {
    // A draft that was already there would keep its owner and its permissions.
    rmSync(draft, { force: true });
    writeFileSync(draft, `${content}\n`, { mode: PRIVATE_FILE, flag: 'wx', flush: true });
    renameSync(draft, file);
  } catch (error) {
    throw unwritable(dirname(file), error);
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

function unwritable(path: string, error: unknown): PeercqError {
  return new PeercqError(
    'storage',
    `Cannot keep data in ${path} (${messageOf(error)}): give --data a folder that has room and that you may write to.`,
  );
}

function inUse(path: string): PeercqError {
  return new PeercqError(
    'refused',
    `The data directory ${path} is in use by a running peer: stop that one, or give this one its own --data.`,
  );
}
