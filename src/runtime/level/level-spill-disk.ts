// A spill disk in LevelDB, a log-structured merge tree. Its folder is made by the first flush.
import { mkdir, rm } from 'node:fs/promises';
import { join } from 'node:path';
import type { ClassicLevel } from 'classic-level';
import { messageOf, PeercqError } from '../errors.ts';
import type { SpillDisk, SpillDisks } from '../spill-disk.ts';
import { FEW_SMALL_TABLES, MEBIBYTE } from './level-options.ts';

const LEVEL_OPTIONS = { writeBufferSize: 2 * MEBIBYTE, ...FEW_SMALL_TABLES };

const WRITE_MAX_BYTES = MEBIBYTE;

/** Null deletes. */
type Writes = Map<string, string | null>;

export class LevelSpillDisk implements SpillDisk {
  isRemoved = false;

  readonly #folder: string;
  readonly #beforeUse: () => void;
  #level: ClassicLevel<string, string> | undefined;
  #pending: Writes = new Map();
  #writing: Writes = new Map();
  #flushed = Promise.resolve();
  #closed: Promise<void> | undefined;

  /** The folder is the disk's alone. `beforeUse` is called before it is made. */
  constructor(folder: string, beforeUse = (): void => {}) {
    this.#beforeUse = beforeUse;
    this.#folder = folder;
  }

  get(key: string): string | undefined {
    const recent = this.#pending.has(key) ? this.#pending.get(key) : this.#writing.get(key);
    if (recent !== undefined) return recent ?? undefined;

    try {
      return this.#level?.getSync(key);
    } catch (error) {
      throw this.#failure(error);
    }
  }

  put(key: string, value: string): void {
    this.#pending.set(key, value);
  }

  delete(key: string): void {
    this.#pending.set(key, null);
  }

  /** Once it has failed, it fails for good. */
  flush(): Promise<void> {
    if (this.#pending.size > 0) this.#flushed = this.#flushed.then(() => this.#write());
    return this.#flushed;
  }

  close(): Promise<void> {
    this.#closed ??= this.#remove();
    return this.#closed;
  }

  async #remove(): Promise<void> {
    await Promise.allSettled([this.#flushed]);
    await this.#level?.close();
    if (this.#level) await rm(this.#folder, { recursive: true, force: true });
    this.isRemoved = true;
  }

  async #write(): Promise<void> {
    if (this.#closed) return;
    [this.#writing, this.#pending] = [this.#pending, new Map()];

    try {
      this.#level ??= await this.#open();
      let batch = this.#level.batch();
      let bytes = 0;
      for (const [key, value] of this.#writing) {
        if (value !== null) batch.put(key, value);
        else batch.del(key);

        bytes += key.length + (value?.length ?? 0);
        if (bytes < WRITE_MAX_BYTES) continue;
        await batch.write();
        [batch, bytes] = [this.#level.batch(), 0];
      }
      await batch.write();
    } catch (error) {
      throw this.#failure(error);
    }
    this.#writing = new Map();
  }

  async #open(): Promise<ClassicLevel<string, string>> {
    const { ClassicLevel } = await import('classic-level');
    this.#beforeUse();
    await mkdir(this.#folder, { recursive: true, mode: 0o700 });

    const level = new ClassicLevel<string, string>(this.#folder, LEVEL_OPTIONS);
    await level.open();
    return level;
  }

  #failure(error: unknown): PeercqError {
    const cause = error instanceof Error && error.cause ? error.cause : error;
    return new PeercqError(
      'storage',
      `The query's state could not spill to ${this.#folder} (${messageOf(cause)}). Make room there, or raise memory (--memory).`,
      { cause },
    );
  }
}

/** The disks of one peer's queries, in a folder that holds nothing while the peer is not running. */
export class SpillFolder implements SpillDisks {
  readonly #folder: string;
  readonly #used = new Set<LevelSpillDisk>();
  #serial = 0;

  /** Removes what a crash has left. */
  static async at(folder: string): Promise<SpillFolder> {
    const spill = new SpillFolder(folder);
    await spill.close();
    return spill;
  }

  private constructor(folder: string) {
    this.#folder = folder;
  }

  open(): SpillDisk {
    const disk: LevelSpillDisk = new LevelSpillDisk(
      join(this.#folder, String(this.#serial++)),
      () => {
        for (const earlier of this.#used) if (earlier.isRemoved) this.#used.delete(earlier);
        this.#used.add(disk);
      },
    );
    return disk;
  }

  async close(): Promise<void> {
    await Promise.all(Array.from(this.#used, (disk) => disk.close()));
    await rm(this.#folder, { recursive: true, force: true });
  }
}
