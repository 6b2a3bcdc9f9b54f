// Keeps a join's windows within their memory, by evicting the rows that promise the least.
import { z } from 'zod';
import type { Key } from '../../values/value.ts';
import type { Pieces, Tuple } from '../operator.ts';
import { readItems, readPiece, segmented, under, within } from '../pieces.ts';
import { Ledger, POLICIES, type Policy, yieldsSchema } from './ledger.ts';
import { PolicyTrial, type Retention, type Verdict } from './policy-trial.ts';
import type { SparseWindow } from './sparse-window.ts';

export interface EvictionSettings {
  readonly eviction: Policy | 'auto';
  /** No key comes twice in one stream, so rows that have met all their partners can go. */
  readonly uniqueKeys: boolean;
}

interface EvictedInput extends Retention {
  readonly store: SparseWindow;
}

/** The ledger's records of one row. */
const LEDGER_BYTES = 320;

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
  /** Evicting the oldest rows needs none, and so has room for more of them. */
  #ledger: Ledger | undefined;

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

    this.#ledger = this.#ledgerFor(eviction === 'auto' ? 'oldest' : eviction);
    this.#trial = eviction === 'auto' ? new PolicyTrial(inputs, uniqueKeys) : undefined;
    for (const [input, store] of this.#stores.entries()) {
      store.listener = {
        entered: (ordinal, time, tuple) => this.#enter(input, ordinal, time, tuple),
        left: (ordinal) => this.#ledger?.remove(input, ordinal),
      };
    }
  }

  get policy(): Policy {
    return this.#ledger?.policy ?? 'oldest';
  }

  /** What it keeps beside the rows. */
  get ownBytes(): number {
    return this.#ledger ? this.#heldRows() * LEDGER_BYTES : 0;
  }

  /** All that it could free. */
  get bytes(): number {
    return this.#stores.reduce((sum, { bytes }) => sum + bytes, this.ownBytes);
  }

  /** The largest window gives way, so a small table that is looked up stays whole. */
  makeRoom(): void {
    if (this.bytes <= this.limitBytes) return;
    if (this.#trial?.isDue) this.#review(this.#trial);

    while (this.bytes > this.limitBytes) {
      const sizes = this.#stores.map(({ bytes }) => bytes);
      const input = this.#ledger?.fullest(sizes) ?? sizes.indexOf(Math.max(...sizes));
      const store = this.#stores[input];
      if (!store) return;

      const victim = this.#ledger?.victim(input) ?? store.next - store.span;
      this.#lose(store.remove(victim));
      this.evictedRows++;
    }
  }

  #heldRows(): number {
    return this.#stores.reduce((sum, { size }) => sum + size, 0);
  }

  #needsLedger(policy: Policy): boolean {
    return policy !== 'oldest' || this.#hasUniqueKeys;
  }

  #ledgerFor(policy: Policy): Ledger | undefined {
    return this.#needsLedger(policy) ? new Ledger(this.#stores.length, policy) : undefined;
  }

  #review(trial: PolicyTrial): void {
    const rowBytes = (this.bytes - this.ownBytes) / this.#heldRows();
    const verdict = trial.run(
      this.policy,
      (policy) => this.limitBytes / (rowBytes + (this.#needsLedger(policy) ? LEDGER_BYTES : 0)),
    );
    if (verdict && verdict.policy !== this.policy) this.#adopt(verdict);
  }

  /** Enters the rows held as if they came again, and starts from what the trial has learned. */
  #adopt({ policy, yields }: Verdict): void {
    this.#ledger = this.#ledgerFor(policy);
    if (!this.#ledger) return;

    const rows: { input: number; ordinal: number; key: Key; reached: number }[] = [];
    for (const [input, store] of this.#stores.entries()) {
      let reached = Number.NEGATIVE_INFINITY;
      store.scan(Number.POSITIVE_INFINITY, (time, tuple, ordinal) => {
        reached = Math.max(reached, time);
        rows.push({ input, ordinal, key: this.#keys[input]?.(tuple) ?? null, reached });
      });
    }

    rows.sort((a, b) => a.reached - b.reached);
    for (const { input, ordinal, key } of rows) this.#ledger.enter(input, ordinal, key);
    this.#ledger.loadYields(yields);
  }

  #enter(input: number, ordinal: number, time: number, tuple: Tuple): void {
    const key = this.#keys[input]?.(tuple) ?? null;
    if (key === null) {
      this.#stores[input]?.remove(ordinal);
      return;
    }

    this.#trial?.observe(input, ordinal, time, key, this.#heldRows());
    if (!this.#ledger?.arrive(input, ordinal, key) || !this.#hasUniqueKeys) return;
    for (const [other, spent] of this.#ledger.holdersOf(key).entries()) {
      if (spent !== undefined) this.#stores[other]?.remove(spent);
    }
  }

  save(): Pieces {
    const yields = this.#ledger?.yields() ?? [];
    const pieces = within('trial', this.#trial?.save() ?? {});
    for (const input of this.#stores.keys()) {
      Object.assign(pieces, segmented(`patterns${input}`, this.#ledger?.patternsOf(input) ?? []));
    }
    return { head: { policy: this.policy, rows: this.evictedRows, yields }, ...pieces };
  }

  /** Call it once the windows are loaded. */
  load(pieces: Pieces): void {
    const { policy, rows, yields } = readPiece(pieces, 'head', headSchema);
    const ledger = this.#ledgerFor(policy);
    [this.#ledger, this.evictedRows] = [ledger, rows];
    this.#trial?.load(under('trial', pieces));
    if (!ledger) return;

    ledger.loadYields(yields);
    for (const [input, store] of this.#stores.entries()) {
      const bits = new Map(readItems(pieces, `patterns${input}`, patternSchema));
      store.scan(Number.POSITIVE_INFINITY, (_time, tuple, ordinal) => {
        ledger.enter(input, ordinal, this.#keys[input]?.(tuple) ?? null, bits.get(ordinal));
      });
    }
  }
}
