// Indexes the rows in an equi-join's windows by key and by existence pattern, and picks the row
// that a policy evicts next. The patterns come from arrival-order shedding, section 3.
import { z } from 'zod';
import { LinkedList, type ListNode } from '../../runtime/linked-list.ts';
import { SortedMap } from '../../runtime/sorted-map.ts';
import type { Key } from '../../values/value.ts';
import { PATTERN_MEMORY_ROWS } from '../limits.ts';

export const POLICIES = ['oldest', 'pattern', 'frequency'] as const;
export type Policy = (typeof POLICIES)[number];

/** The rows of one input that found their key in the same set of windows when they came. */
interface Pattern {
  readonly bits: number;
  readonly ids: LinkedList<number>;
  arrivals: number;
  results: number;
}

/** For each input, the rows with one key, oldest first. */
type RowsByInput = (LinkedList<KeyedRow> | undefined)[];

interface KeyedRow {
  readonly id: number;
  readonly pattern: Pattern;
}

interface IndexedRow {
  readonly key: Key;
  readonly inKey: ListNode<KeyedRow>;
  readonly inPattern: ListNode<number>;
}

interface Input {
  readonly rows: Map<number, IndexedRow>;
  readonly patterns: Map<number, Pattern>;
  /** Under `frequency`, the oldest row of each key, rarest key first. */
  readonly rarest: SortedMap<number, number>;
}

export const yieldsSchema = z.array(z.tuple([z.number(), z.number(), z.number(), z.number()]));

/** Input, pattern, arrivals and results. */
export type Yields = z.infer<typeof yieldsSchema>;

/** A pattern whose rows give fewer results each than this counts as idle. */
const IDLE_YIELD = 0.01;

/** A frequency and an id make one number to sort by. Keys more frequent than this count as equal. */
const FREQUENCY_MAX = 2 ** 12;
const ID_MAX = 2 ** 40;

/** A row's id is a number that grows with each row of its input. */
export class EvictionIndex {
  readonly policy: Policy;

  readonly #inputs: readonly Input[];
  readonly #keys = new Map<Key, RowsByInput>();
  readonly #allBits: number;

  constructor(inputs: number, policy: Policy) {
    this.#inputs = Array.from({ length: inputs }, () => ({
      rows: new Map(),
      patterns: new Map(),
      rarest: new SortedMap<number, number>(undefined, (a, b) => a - b),
    }));
    this.#allBits = 2 ** inputs - 1;
    this.policy = policy;
  }

  size(input: number): number {
    return this.#inputs[input]?.rows.size ?? 0;
  }

  /** Enters a new row, and returns the number of combinations that it completes. */
  arrive(input: number, id: number, key: Key): number {
    const byInput = this.#keys.get(key);
    const bits = this.#bitsOf(input, key);
    const results = byInput && bits === this.#allBits ? combinationsOf(byInput, input) : 0;

    if (byInput && results > 0 && this.policy === 'pattern') credit(byInput, input, results);
    const pattern = this.#patternOf(input, bits);
    pattern.results += results;

    // The paper's counts never fade, so it could not follow a change.
    if (++pattern.arrivals >= PATTERN_MEMORY_ROWS) {
      pattern.arrivals /= 2;
      pattern.results /= 2;
    }
    this.enter(input, id, key, bits);
    return results;
  }

  /** Enters a row without counting it. */
  enter(input: number, id: number, key: Key, bits: number = this.#bitsOf(input, key)): void {
    const byInput = this.#keys.get(key) ?? this.#inputs.map(() => undefined);
    const list = byInput[input] ?? new LinkedList<KeyedRow>();
    const pattern = this.#patternOf(input, bits);

    this.#rank(byInput, false);
    byInput[input] = list;
    const row = { key, inKey: list.push({ id, pattern }), inPattern: pattern.ids.push(id) };
    this.#rank(byInput, true);

    this.#keys.set(key, byInput);
    this.#inputs[input]?.rows.set(id, row);
  }

  #bitsOf(input: number, key: Key): number {
    const byInput = this.#keys.get(key) ?? [];
    return byInput.reduce(
      (bits, list, other) => (list?.size ? bits | (1 << other) : bits),
      1 << input,
    );
  }

  remove(input: number, id: number): void {
    const rows = this.#inputs[input]?.rows;
    const row = rows?.get(id);
    const byInput = row && this.#keys.get(row.key);
    if (!rows || !row || !byInput) return;

    rows.delete(id);
    row.inKey.item.pattern.ids.remove(row.inPattern);
    this.#rank(byInput, false);
    byInput[input]?.remove(row.inKey);
    this.#rank(byInput, true);
    if (byInput.every((list) => !list?.size)) this.#keys.delete(row.key);
  }

  /** For each input, its oldest row with this key. */
  oldestWithKey(key: Key): (number | undefined)[] {
    return this.#keys.get(key)?.map((list) => list?.first?.item.id) ?? [];
  }

  oldest(input: number): number | undefined {
    return this.#least(input, () => 0);
  }

  /**
   * The input to evict from: the largest. The paper gives each window its own memory. Here they
   * share it, so under `pattern` the inputs that hold idle rows come first.
   */
  fullest(sizes: readonly number[]): number {
    const idle = sizes.map((size, input) => (this.#holdsIdleRows(input) ? size : 0));
    const candidates = idle.some((size) => size > 0) ? idle : sizes;
    return candidates.indexOf(Math.max(...candidates));
  }

  #holdsIdleRows(input: number): boolean {
    if (this.policy !== 'pattern') return false;
    for (const pattern of this.#inputs[input]?.patterns.values() ?? []) {
      if (pattern.ids.size > 0 && this.#priorityOf(pattern) < IDLE_YIELD) return true;
    }
    return false;
  }

  /** A row that has met all its partners has nothing more to give. */
  #priorityOf({ bits, results, arrivals }: Pattern): number {
    return bits === this.#allBits ? -1 : results / Math.max(1, arrivals);
  }

  victim(input: number): number | undefined {
    if (this.policy === 'oldest') return this.oldest(input);
    if (this.policy === 'pattern') return this.#least(input, (own) => this.#priorityOf(own));

    const rarest = this.#inputs[input]?.rarest;
    return rarest?.get(rarest.minKey() ?? 0);
  }

  /** The oldest row among the patterns of the least priority. */
  #least(input: number, priorityOf: (pattern: Pattern) => number): number | undefined {
    let [least, oldest] = [Number.POSITIVE_INFINITY, Number.POSITIVE_INFINITY];
    for (const pattern of this.#inputs[input]?.patterns.values() ?? []) {
      const id = pattern.ids.first?.item;
      if (id === undefined) continue;

      const priority = priorityOf(pattern);
      if (priority > least || (priority === least && id > oldest)) continue;
      least = priority;
      oldest = id;
    }
    return Number.isFinite(oldest) ? oldest : undefined;
  }

  #rank(byInput: RowsByInput, isPresent: boolean): void {
    if (this.policy !== 'frequency') return;

    const frequency = byInput.reduce((sum, list) => sum + (list?.size ?? 0), 0);
    for (const [input, list] of byInput.entries()) {
      const id = list?.first?.item.id;
      if (id === undefined) continue;

      const rank = Math.min(frequency, FREQUENCY_MAX) * ID_MAX + (id % ID_MAX);
      if (isPresent) this.#inputs[input]?.rarest.set(rank, id);
      else this.#inputs[input]?.rarest.delete(rank);
    }
  }

  #patternOf(input: number, bits: number): Pattern {
    const patterns = this.#inputs[input]?.patterns;
    const known = patterns?.get(bits);
    if (known) return known;

    const pattern = { bits, ids: new LinkedList<number>(), arrivals: 0, results: 0 };
    patterns?.set(bits, pattern);
    return pattern;
  }

  /** The existence pattern of each row of an input, oldest first. */
  patternsOf(input: number): [id: number, bits: number][] {
    const rows = this.#inputs[input]?.rows ?? [];
    return Array.from(rows, ([id, { inKey }]) => [id, inKey.item.pattern.bits]);
  }

  yields(): Yields {
    return this.#inputs.flatMap(({ patterns }, input) =>
      Array.from(patterns.values(), ({ bits, arrivals, results }): Yields[number] => [
        input,
        bits,
        arrivals,
        results,
      ]),
    );
  }

  loadYields(yields: Yields): void {
    for (const [input, bits, arrivals, results] of yields) {
      Object.assign(this.#patternOf(input, bits), { arrivals, results });
    }
  }
}

function combinationsOf(byInput: RowsByInput, newcomer: number): number {
  return byInput.reduce(
    (product, list, input) => product * (input === newcomer ? 1 : (list?.size ?? 0)),
    1,
  );
}

/** Each result counts for the pattern of each of its members. */
function credit(byInput: RowsByInput, newcomer: number, results: number): void {
  for (const [input, list] of byInput.entries()) {
    if (input === newcomer || !list) continue;
    for (let node = list.first; node; node = node.after) {
      node.item.pattern.results += results / list.size;
    }
  }
}
