// The rows that a changelog has added and not retracted.
import type { Key } from '../../cq/sql/values.ts';
import { canonicalJson } from '../../runtime/hash.ts';
import type { Pieces, Tuple } from '../operator.ts';
import { type Entry, entryOf, loadEntries, saveEntries } from './entry.ts';
import { Indexes } from './indexes.ts';
import type { HashKey, OrderedKey, Store, Visit } from './store.ts';

export class Table implements Store {
  bytes = 0;

  readonly #entries = new Set<Entry>();
  readonly #copies = new Map<string, Entry[]>();
  readonly #indexes = new Indexes(() => this.#entries);
  #next = 0;

  get size(): number {
    return this.#entries.size;
  }

  insert(time: number, tuple: Tuple): number {
    this.#add(entryOf(this.#next, time, tuple));
    return this.#next++;
  }

  #add(entry: Entry): void {
    const text = canonicalJson(entry.tuple);
    const copies = this.#copies.get(text);
    if (copies) copies.push(entry);
    else this.#copies.set(text, [entry]);

    this.#entries.add(entry);
    this.#indexes.add(entry);
    this.bytes += entry.bytes + text.length;
  }

  /** Removes one row equal to this one, and returns its ordinal. */
  remove(tuple: Tuple): number {
    const text = canonicalJson(tuple);
    const copies = this.#copies.get(text);
    const entry = copies?.pop();
    if (!entry) throw new Error('A row was retracted that had not been added.');
    if (copies?.length === 0) this.#copies.delete(text);

    this.#entries.delete(entry);
    this.#indexes.remove(entry);
    this.bytes -= entry.bytes + text.length;
    return entry.position;
  }

  scan(_until: number, visit: Visit): void {
    visitEach(this.#entries, visit);
  }

  equal(index: HashKey, key: Key, _until: number, visit: Visit): void {
    visitEach(this.#indexes.equal(index, key), visit);
  }

  between(index: OrderedKey, low: number, high: number, visit: Visit): void {
    this.#indexes.between(index, low, high, (entries) => visitEach(entries, visit));
  }

  save(): Pieces {
    return saveEntries([...this.#entries], 0, this.#next);
  }

  load(pieces: Pieces): void {
    const { entries, next } = loadEntries(pieces);
    for (const entry of entries) this.#add(entry);
    this.#next = next;
  }

  close(): void {}
}

function visitEach(entries: Iterable<Entry>, visit: Visit): void {
  for (const entry of entries) if (!entry.isGone) visit(entry, entry.position);
}
