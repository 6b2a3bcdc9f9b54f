// Keeps a join's windows within their memory, by evicting the rows least likely to match.
import { z } from 'zod';
import type { Key } from '../../values/value.ts';
import type { Pieces, Tuple } from '../operator.ts';
import { readItems, readPiece, segmented, under, within } from '../pieces.ts';
import { EvictionIndex, POLICIES, type Policy, yieldsSchema } from './eviction-index.ts';
import { PolicyTrial, type TrialWinner, type WindowBounds } from './policy-trial.ts';
import type { SparseWindow } from './sparse-window.ts';

export interface EvictionSettings {
  readonly eviction: Policy | 'auto';
  /** No key comes twice in one stream, so rows that have met all their partners can go. */
  readonly uniqueKeys: boolean;
}

interface EvictedInput extends WindowBounds {
  readonly store: SparseWindow;
}

/** What the eviction index takes for each row. */
const INDEX_BYTES = 320;

const headSchema = z.object({ policy: z.enum(POLICIES), rows: z.number(), yields: yieldsSchema });
const patternSchema = z.tuple([z.number(), z.number()]);

export class Evictor {
  limitBytes = Number.POSITIVE_INFINITY;
  evictedRows = 0;

  readonly #stores: readonly SparseWindow[];
  readonly #keys: readonly ((tuple: Tuple) => Key)[];
  readonly #hasUniqueKeys: boolean;
  readonly #lose: (time: number) => void;
  readonly #trial: PolicyTrial | undefined;
  /** Absent when the oldest rows are evicted, which needs no index and so saves its memory. */
  #index: EvictionIndex | undefined;

  /** `keys` read the key that all inputs share. If there is none, the oldest rows go. */
  constructor(
    inputs: readonly EvictedInput[],
    keys: readonly ((tuple: Tuple) => Key)[] | undefined,
    { eviction, uniqueKeys }: EvictionSettings,
    lose: (time: number) => void,
  ) {
    this.#stores = inputs.map(({ store }) => store);
    this.#keys = keys ?? [];
    this.#hasUniqueKeys = uniqueKeys && keys !== undefined;
    this.#lose = lose;
    if (!keys) return;

    this.#index = this.#indexFor(eviction === 'auto' ? 'oldest' : eviction);
    this.#trial = eviction === 'auto' ? new PolicyTrial(inputs, uniqueKeys) : undefined;
    for (const [input, store] of this.#stores.entries()) {
      store.listener = {
        entered: (ordinal, time, tuple) => this.#enter(input, ordinal, time, tuple),
        left: (ordinal) => this.#index?.remove(input, ordinal),
      };
    }
  }

  get policy(): Policy {
    return this.#index?.policy ?? 'oldest';
  }

  /** What it keeps beside the rows. */
  get ownBytes(): number {
    return this.#index ? this.#heldRows() * INDEX_BYTES : 0;
  }

  /** All that it could free. */
  get bytes(): number {
    return this.#stores.reduce((sum, { bytes }) => sum + bytes, this.ownBytes);
  }

  /** Evicts until the limit is met, as a rule from the largest window, to spare small tables. */
  makeRoom(): void {
    if (this.bytes <= this.limitBytes) return;
    if (this.#trial?.isDue) this.#review(this.#trial);

    while (this.bytes > this.limitBytes) {
      const sizes = this.#stores.map(({ bytes }) => bytes);
      const input = this.#index?.fullest(sizes) ?? sizes.indexOf(Math.max(...sizes));
      const store = this.#stores[input];
      if (!store) return;

      const victim = this.#index?.victim(input) ?? store.next - store.span;
      this.#lose(store.remove(victim));
      this.evictedRows++;
    }
  }

  #heldRows(): number {
    return this.#stores.reduce((sum, { size }) => sum + size, 0);
  }

  #needsIndex(policy: Policy): boolean {
    return policy !== 'oldest' || this.#hasUniqueKeys;
  }

  #indexFor(policy: Policy): EvictionIndex | undefined {
    return this.#needsIndex(policy) ? new EvictionIndex(this.#stores.length, policy) : undefined;
  }

  #review(trial: PolicyTrial): void {
    const rowBytes = (this.bytes - this.ownBytes) / this.#heldRows();
    const winner = trial.run(
      this.policy,
      (policy) => this.limitBytes / (rowBytes + (this.#needsIndex(policy) ? INDEX_BYTES : 0)),
    );
    if (winner && winner.policy !== this.policy) this.#adopt(winner);
  }

  /** Enters the rows held as if they came again, and starts from what the trial has learned. */
  #adopt({ policy, yields }: TrialWinner): void {
    this.#index = this.#indexFor(policy);
    if (!this.#index) return;

    const rows: { input: number; ordinal: number; key: Key; reached: number }[] = [];
    for (const [input, store] of this.#stores.entries()) {
      let reached = Number.NEGATIVE_INFINITY;
      store.scan(Number.POSITIVE_INFINITY, (time, tuple, ordinal) => {
        reached = Math.max(reached, time);
        rows.push({ input, ordinal, key: this.#keys[input]?.(tuple) ?? null, reached });
      });
    }

    rows.sort((a, b) => a.reached - b.reached);
    for (const { input, ordinal, key } of rows) this.#index.enter(input, ordinal, key);
    this.#index.loadYields(yields);
  }

  #enter(input: number, ordinal: number, time: number, tuple: Tuple): void {
    const key = this.#keys[input]?.(tuple) ?? null;
    if (key === null) {
      this.#stores[input]?.remove(ordinal);
      return;
    }

    this.#trial?.observe(input, ordinal, time, key, this.#heldRows());
    if (!this.#index?.arrive(input, ordinal, key) || !this.#hasUniqueKeys) return;
    for (const [other, spent] of this.#index.oldestWithKey(key).entries()) {
      if (spent !== undefined) this.#stores[other]?.remove(spent);
    }
  }

  save(): Pieces {
    const yields = this.#index?.yields() ?? [];
    const pieces = within('trial', this.#trial?.save() ?? {});
    for (const input of this.#stores.keys()) {
      Object.assign(pieces, segmented(`patterns${input}`, this.#index?.patternsOf(input) ?? []));
    }
    return { head: { policy: this.policy, rows: this.evictedRows, yields }, ...pieces };
  }

  /** Call it once the windows are loaded. */
  load(pieces: Pieces): void {
    const { policy, rows, yields } = readPiece(pieces, 'head', headSchema);
    const index = this.#indexFor(policy);
    [this.#index, this.evictedRows] = [index, rows];
    this.#trial?.load(under('trial', pieces));
    if (!index) return;

    index.loadYields(yields);
    for (const [input, store] of this.#stores.entries()) {
      const bits = new Map(readItems(pieces, `patterns${input}`, patternSchema));
      store.scan(Number.POSITIVE_INFINITY, (_time, tuple, ordinal) => {
        index.enter(input, ordinal, this.#keys[input]?.(tuple) ?? null, bits.get(ordinal));
      });
    }
  }
}
