// Hash and ordered indexes over the entries of one store.
import { asNumber, type Key } from '../../cq/sql/values.ts';
import { SortedMap } from '../../runtime/sorted-map.ts';
import type { Entry } from './entry.ts';
import type { HashKey, OrderedKey } from './store.ts';

/** The entries under one key, oldest first. It is swept once half of them are gone. */
interface Bucket {
  entries: Entry[];
  gone: number;
}

interface Buckets<BucketKey> {
  get(key: BucketKey): Bucket | undefined;
  set(key: BucketKey, bucket: Bucket): unknown;
  delete(key: BucketKey): unknown;
}

const NONE: readonly Entry[] = [];

class Index<BucketKey, Table extends Buckets<BucketKey>> {
  readonly buckets: Table;
  readonly #keyOf: (entry: Entry) => BucketKey | null;

  constructor(buckets: Table, keyOf: (entry: Entry) => BucketKey | null) {
    this.buckets = buckets;
    this.#keyOf = keyOf;
  }

  add(entry: Entry): void {
    const key = this.#keyOf(entry);
    if (key === null) return;

    const bucket = this.buckets.get(key);
    if (bucket) bucket.entries.push(entry);
    else this.buckets.set(key, { entries: [entry], gone: 0 });
  }

  remove(entry: Entry): void {
    const key = this.#keyOf(entry);
    const bucket = key === null ? undefined : this.buckets.get(key);
    if (key === null || !bucket) return;

    if (++bucket.gone === bucket.entries.length) this.buckets.delete(key);
    else if (2 * bucket.gone >= bucket.entries.length) {
      bucket.entries = bucket.entries.filter(({ isGone }) => !isGone);
      bucket.gone = 0;
    }
  }
}

/** Where an ordered index keeps keys that are no numbers. */
const UNORDERED = Number.POSITIVE_INFINITY;

type Tree = SortedMap<number, Bucket>;

export class Indexes {
  readonly #hashed = new Map<string, Index<Key, Map<Key, Bucket>>>();
  readonly #ordered = new Map<string, Index<number, Tree>>();
  readonly #all: { add(entry: Entry): void; remove(entry: Entry): void }[] = [];
  readonly #entries: () => Iterable<Entry>;

  /** `entries` gives what a new index must be filled with. */
  constructor(entries: () => Iterable<Entry>) {
    this.#entries = entries;
  }

  add(entry: Entry): void {
    for (const index of this.#all) index.add(entry);
  }

  remove(entry: Entry): void {
    entry.isGone = true;
    for (const index of this.#all) index.remove(entry);
  }

  /** Entries that are gone may be among them. */
  equal(spec: HashKey, key: Key): readonly Entry[] {
    const index = this.#hashed.get(spec.signature) ?? this.#addHashed(spec);
    return index.buckets.get(key)?.entries ?? NONE;
  }

  between(
    spec: OrderedKey,
    low: number,
    high: number,
    visit: (entries: readonly Entry[]) => void,
  ): void {
    const { buckets } = this.#ordered.get(spec.signature) ?? this.#addOrdered(spec);
    buckets.forRange(low, Math.min(high, Number.MAX_VALUE), true, (_, bucket) =>
      visit(bucket.entries),
    );
    visit(buckets.get(UNORDERED)?.entries ?? NONE);
  }

  #addHashed({ signature, keyOf }: HashKey): Index<Key, Map<Key, Bucket>> {
    const index = new Index<Key, Map<Key, Bucket>>(new Map(), ({ tuple }) => keyOf(tuple));
    this.#hashed.set(signature, index);
    return this.#fill(index);
  }

  #addOrdered({ signature, keyOf }: OrderedKey): Index<number, Tree> {
    const tree = new SortedMap<number, Bucket>(undefined, (a, b) => (a === b ? 0 : a - b));
    const index = new Index<number, Tree>(tree, ({ tuple }) => {
      const key = keyOf(tuple);
      return key === null ? null : (asNumber(key) ?? UNORDERED);
    });
    this.#ordered.set(signature, index);
    return this.#fill(index);
  }

  #fill<Filled extends { add(entry: Entry): void; remove(entry: Entry): void }>(
    index: Filled,
  ): Filled {
    for (const entry of this.#entries()) index.add(entry);
    this.#all.push(index);
    return index;
  }
}
