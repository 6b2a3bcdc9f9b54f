// The entries that this peer holds. Nothing is visible, announced or acknowledged before it is on disk.

import type { Clock } from '../runtime/clock.ts';
import { messageOf, PeercqError } from '../runtime/errors.ts';
import { isSameJson } from '../runtime/hash.ts';
import type { Storage } from '../runtime/storage.ts';
import { validate } from '../runtime/validation.ts';
import { DigestIndex } from './digest-index.ts';
import { type Entry, entryOf, isHead, isOf, type KeyRange, type Kind, ringKeyOf } from './entry.ts';

/** The entries that changed, by key; `undefined` for one that is gone. */
export type Changes = ReadonlyMap<string, Entry | undefined>;

type Uncommitted = Map<string, Entry | undefined>;

export class Store {
  /** Why the last write failed, until one succeeds. */
  failure: string | undefined;
  readonly #storage: Storage;
  readonly #clock: Clock;
  readonly #kinds: ReadonlyMap<string, Kind>;
  readonly #digests = new DigestIndex();
  readonly #listeners: ((changes: Changes) => void)[] = [];
  /** The group commit: edits gather here while one write is under way, and share the next. */
  #next: { edits: ((changes: Uncommitted) => void)[]; done: Promise<void> } | undefined;
  #settled: Promise<unknown> = Promise.resolve();

  constructor(storage: Storage, kinds: readonly Kind[], clock: Clock) {
    this.#storage = storage;
    this.#clock = clock;
    this.#kinds = new Map(kinds.map((kind) => [kind.name, kind]));
  }

  get size(): number {
    return this.#digests.size;
  }

  onChange(listener: (changes: Changes) => void): void {
    this.#listeners.push(listener);
  }

  /** Reads the disk. Listeners hear of every entry, as if it had just arrived. */
  async load(): Promise<void> {
    for await (const rows of this.#storage.scan('entries')) {
      const found: Uncommitted = new Map();
      for (const [key, entry] of rows) if (isEntry(entry)) found.set(key, entry);
      this.#apply(found);
    }
  }

  entry(key: string): Entry | undefined {
    const entry = this.#storage.get('entries', key);
    return isEntry(entry) ? entry : undefined;
  }

  get<Value>(kind: Kind<Value>, key: string): Value | undefined {
    const entry = this.entry(key);
    return isOf(kind, entry) ? entry.value : undefined;
  }

  digest(key: string): number | undefined {
    return this.#digests.get(key);
  }

  /** Visits keys in order, until the visitor returns false. */
  visit(range: KeyRange, visitor: (key: string, digest: number) => unknown): void {
    this.#digests.visit(range, visitor);
  }

  /** For counting and summing ranges without a visit. */
  get index(): Pick<DigestIndex, 'count' | 'sum' | 'cuts'> {
    return this.#digests;
  }

  keys(range: KeyRange, countMax = Number.POSITIVE_INFINITY): string[] {
    const keys: string[] = [];
    this.visit(range, (key) => keys.push(key) < countMax);
    return keys;
  }

  /** Read as they are asked for, so that a caller who stops early pays for no more. */
  *entries(keys: Iterable<string>): Generator<Entry> {
    for (const key of keys) {
      const entry = this.entry(key);
      if (entry) yield entry;
    }
  }

  /** Resolves once every merge that was already asked for has succeeded or failed. */
  settled(): Promise<unknown> {
    return this.#settled;
  }

  /** Stores all of the entries or none. */
  async merge(entries: readonly Entry[]): Promise<void> {
    const news = entries.filter(({ key, digest }) => this.#digests.get(key) !== digest);
    if (news.length === 0) return;

    for (const entry of news) this.#check(entry);
    await this.#commit((changes) => {
      for (const entry of news) this.#mergeInto(changes, entry);
    });
  }

  /** Stores what it can, so that one bad entry blocks no others. Says whether all were good. */
  async mergeEach(entries: readonly Entry[]): Promise<boolean> {
    const merge = (some: readonly Entry[]): Promise<boolean> =>
      this.merge(some).then(
        () => true,
        (error: unknown) =>
          error instanceof PeercqError && error.code === 'refused' ? false : Promise.reject(error),
      );

    if (await merge(entries)) return true;
    await Promise.all(entries.map((entry) => merge([entry])));
    return false;
  }

  /** Deletes the entries that have not changed since these digests were taken. */
  drop(digests: ReadonlyMap<string, number>): Promise<void> {
    return this.#commit((changes) => {
      for (const [key, digest] of digests) {
        if (!changes.has(key) && this.#digests.get(key) === digest) changes.set(key, undefined);
      }
    });
  }

  /** Combines two copies of an entry. */
  combine(a: Entry, b: Entry): Entry {
    if (a.digest === b.digest) return a;

    const kind = this.#kindOf(a);
    // Ties go to the first argument, and the newcomer usually has all the rest too.
    const value = kind.merge(b.value, a.value);

    // Even copies that differ in their digests alone must end as one.
    const [first, second] = a.digest > b.digest ? [a, b] : [b, a];
    if (isSameJson(value, first.value)) return first;
    return isSameJson(value, second.value) ? second : entryOf(kind, a.key, value);
  }

  /** Checks an entry from another peer against its kind. */
  validate(entry: Entry): void {
    validate(this.#kindOf(entry).schema, entry.value, entry.kind);
  }

  isExpired(entry: Entry): boolean {
    const expiresAt = this.#kinds.get(entry.kind)?.expiresAt?.(entry.value);
    return expiresAt !== undefined && expiresAt < this.#clock.now();
  }

  /** Finds out whether a disk that failed works again. */
  async retryDisk(): Promise<void> {
    await this.#storage.write([{ table: 'local', key: 'store/probe', value: this.#clock.now() }]);
    this.failure = undefined;
  }

  #check(entry: Entry): void {
    this.validate(entry);

    const held = this.#held(entry.key);
    const isSameKind = held === undefined || held.kind === entry.kind;
    if (!isSameKind || this.#kindOf(entry).isAuthentic?.(entry.value, held?.value) === false) {
      throw new PeercqError('refused', `The ${entry.kind} entry is not signed by its account.`);
    }
  }

  #mergeInto(changes: Uncommitted, entry: Entry): void {
    const held = this.#latest(changes, entry.key);
    const merged = held ? this.combine(held, entry) : entry;
    if (merged.digest !== held?.digest && !this.isExpired(merged)) changes.set(entry.key, merged);
  }

  /** Deletes the children that their head no longer keeps. For a new child, only that one is checked. */
  #sweep(changes: Uncommitted, key: string): void {
    const head = this.#latest(changes, ringKeyOf(key));
    if (!head) return;

    const prefix = `${head.key}/`;
    for (const sweep of this.#kinds.get(head.kind)?.sweeps?.(head.value, head.key) ?? []) {
      if (sweep.awaitsHead && !isHead(key)) continue;

      const range = { from: prefix + sweep.from, to: prefix + sweep.to };

      for (const childKey of isHead(key) ? this.keys(range) : [key]) {
        if (childKey < range.from || childKey >= range.to) continue;
        if (sweep.spares?.(childKey.slice(prefix.length), () => this.#latest(changes, childKey)))
          continue;

        if (this.#digests.get(childKey) !== undefined) changes.set(childKey, undefined);
        else changes.delete(childKey);
      }
    }
  }

  #latest(changes: Uncommitted, key: string): Entry | undefined {
    return changes.has(key) ? changes.get(key) : this.#held(key);
  }

  /** For a key that is likely to be new, which the index knows without a trip to the disk. */
  #held(key: string): Entry | undefined {
    return this.#digests.get(key) === undefined ? undefined : this.entry(key);
  }

  #commit(edit: (changes: Uncommitted) => void): Promise<void> {
    if (!this.#next) {
      const edits: ((changes: Uncommitted) => void)[] = [];
      const done = this.#settled.then(() => {
        this.#next = undefined;
        const changes: Uncommitted = new Map();
        for (const apply of edits) apply(changes);
        for (const [key, entry] of [...changes]) if (entry) this.#sweep(changes, key);
        return this.#write(changes);
      });
      this.#next = { edits, done };
      this.#settled = done.catch(() => {});
    }
    this.#next.edits.push(edit);
    return this.#next.done;
  }

  async #write(changes: Uncommitted): Promise<void> {
    if (changes.size === 0) return;

    try {
      await this.#storage.write(
        Array.from(changes, ([key, value]) => ({ table: 'entries', key, value })),
      );
      this.failure = undefined;
    } catch (error) {
      this.failure = messageOf(error);
      throw error;
    }
    this.#apply(changes);
  }

  #apply(changes: Changes): void {
    for (const [key, entry] of changes) {
      if (entry) this.#digests.set(key, entry.digest);
      else this.#digests.delete(key);
    }
    for (const listener of this.#listeners) listener(changes);
  }

  #kindOf(entry: Entry): Kind {
    const kind = this.#kinds.get(entry.kind);
    if (kind) return kind;
    throw new PeercqError('refused', `This peer does not know entries of kind "${entry.kind}".`);
  }
}

/** What is on this peer's own disk was validated on its way there. */
function isEntry(stored: unknown): stored is Entry {
  return stored !== undefined;
}
