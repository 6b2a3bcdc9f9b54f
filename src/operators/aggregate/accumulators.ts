// The running state of count, sum, avg, min and max.

import type { AggregateCall } from '../../sql/plan/plan.ts';
import type { Value } from '../../values/value.ts';
import { asNumber, finite, identityOf, type Key, order } from '../../values/value.ts';
import { Bag } from '../collections/bag.ts';
import { OVERHEAD_BYTES, sizeOf } from '../collections/size.ts';
import { ExactSum } from './exact-sum.ts';

export type Weighted = readonly [value: Value, weight: number];

export interface Accumulator {
  /** The value is never NULL. A negative weight takes it back. Returns the change in `bytes`. */
  add(value: Value, weight: number): number;
  result(): Value;
  /** Values that, added to an accumulator, stand for all that this one has been given. */
  summary(): readonly Weighted[];
  readonly bytes: number;
}

export function accumulatorOf({ name, distinct }: AggregateCall, retracts: boolean): Accumulator {
  if (name === 'min' || name === 'max')
    return retracts ? new RetractableExtreme(name) : new Extreme(name);

  const accumulator = name === 'count' ? new Count() : new Sum(name);
  return distinct ? new Unique(accumulator) : accumulator;
}

class Count implements Accumulator {
  readonly bytes = 32;
  #count = 0;

  add(_value: Value, weight: number): number {
    this.#count += weight;
    return 0;
  }

  result(): Value {
    return this.#count;
  }

  summary(): Weighted[] {
    return [[1, this.#count]];
  }
}

/** Numbers this large could overflow the sum for good, so they are counted and make it NULL. */
const HUGE = 1e290;

class Sum implements Accumulator {
  readonly bytes = 160;
  readonly #name: 'sum' | 'avg';
  readonly #sum = new ExactSum();
  #addends = 0;
  #huge = 0;

  constructor(name: 'sum' | 'avg') {
    this.#name = name;
  }

  add(value: Value, weight: number): number {
    const addend = asNumber(value);
    if (addend === null) return 0;

    if (Math.abs(addend) >= HUGE) this.#huge += weight;
    else {
      this.#addends += weight;
      this.#sum.add(addend * weight);
    }
    return 0;
  }

  result(): Value {
    const sum = this.#sum.value();
    if (this.#addends === 0 || this.#huge > 0 || Math.abs(sum) >= HUGE) return null;
    return finite(this.#name === 'sum' ? sum : sum / this.#addends);
  }

  summary(): Weighted[] {
    const { partials } = this.#sum;
    const summary = partials.map((partial): Weighted => [partial, 1]);
    summary.push([0, this.#addends - partials.length]);
    return this.#huge > 0 ? [...summary, [HUGE, this.#huge]] : summary;
  }
}

/** Where nothing is taken back, the best value so far is all that matters. */
class Extreme implements Accumulator {
  readonly #direction: number;
  #best: Value = null;

  constructor(name: 'min' | 'max') {
    this.#direction = name === 'min' ? -1 : 1;
  }

  get bytes(): number {
    return 32 + sizeOf(this.#best);
  }

  add(value: Value): number {
    const best = this.#best;
    if (best !== null && this.#direction * order(value, best) <= 0) return 0;

    this.#best = value;
    return sizeOf(value) - sizeOf(best);
  }

  result(): Value {
    return this.#best;
  }

  summary(): Weighted[] {
    return this.#best === null ? [] : [[this.#best, 1]];
  }
}

class RetractableExtreme implements Accumulator {
  bytes = 2 * OVERHEAD_BYTES;
  readonly #name: 'min' | 'max';
  readonly #values = new Bag<Value>(order);

  constructor(name: 'min' | 'max') {
    this.#name = name;
  }

  add(value: Value, weight: number): number {
    const count = this.#values.add(value, weight);
    const growth = (Math.sign(count) - Math.sign(count - weight)) * (16 + sizeOf(value));
    this.bytes += growth;
    return growth;
  }

  result(): Value {
    return (this.#name === 'min' ? this.#values.least() : this.#values.greatest()) ?? null;
  }

  summary(): Weighted[] {
    return this.#values.entries();
  }
}

/** Hands each value on once, however many copies there are. */
class Unique implements Accumulator {
  bytes = 3 * OVERHEAD_BYTES;
  readonly #inner: Accumulator;
  readonly #copies = new Map<Key, Weighted>();

  constructor(inner: Accumulator) {
    this.#inner = inner;
  }

  add(value: Value, weight: number): number {
    const key = identityOf(value);
    const before = this.#copies.get(key)?.[1] ?? 0;
    if (before + weight === 0) this.#copies.delete(key);
    else this.#copies.set(key, [value, before + weight]);

    const presence = Math.sign(before + weight) - Math.sign(before);
    if (presence === 0) return 0;

    const growth = presence * (OVERHEAD_BYTES + sizeOf(value));
    this.#inner.add(value, presence);
    this.bytes += growth;
    return growth;
  }

  result(): Value {
    return this.#inner.result();
  }

  summary(): Weighted[] {
    return [...this.#copies.values()];
  }
}
