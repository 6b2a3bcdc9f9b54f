// Compiles an access path into a search of one store.

import { compile } from '../../sql/compile.ts';
import { argsOf, type Expression, type Slot, signatureOf } from '../../sql/expression.ts';
import type { Value } from '../../values/value.ts';
import { asNumber, hashKeyOf, type Key } from '../../values/value.ts';
import type { Tuple } from '../operator.ts';
import type { HashKey, OrderedKey, Store, Visit } from '../store/store.ts';
import { type Access, type Bound, keysOf, type Range } from './access.ts';

/** `partial` holds the members that are bound so far. */
export type StoreLookup = (partial: Tuple, visit: Visit) => void;

interface Hashing {
  readonly index: HashKey;
  /** The conditions that hold for every row that the keys find. */
  readonly proves: (condition: Expression) => boolean;
  /** Appends keys after the first `count` and gives the new count, or undefined if it cannot. */
  listKeys(partial: Tuple, keys: Key[], count: number): number | undefined;
}

interface Target {
  readonly store: Store;
  readonly layout: readonly Slot[];
}

/** Far more than the rounding by which `a - b < c` and `a < b + c` can disagree. */
const RELATIVE_SLACK = 1e-14;

/** A band spans two hash cells, or three with the slack. More means its numbers are huge. */
const BAND_MAX_CELLS = 3;

/** `until` gives the time after which no row can match. */
export function compileLookup(
  access: Access,
  target: Target,
  layout: readonly Slot[],
  until: () => number,
): StoreLookup {
  const { store } = target;
  if (access.kind === 'scan') return (_partial, visit) => store.scan(until(), visit);

  if (access.kind === 'hash') {
    const index = hashIndexOf(access, target);
    const keyOf = hasher(valuesOf(access), layout);
    store.expect?.(index);
    return (partial, visit) => {
      const key = keyOf(partial);
      if (key !== null) store.equal(index, key, visit);
    };
  }

  const inOrder = rangeLookup(access, target, layout);
  if (access.kind === 'ordered') {
    store.expect?.(orderedKeyOf(access, target));
    return inOrder;
  }

  const { index, listKeys } = bandHashing(access, target, layout);
  const keys: Key[] = [];
  store.expect?.(index);
  return (partial, visit) => {
    const count = listKeys(partial, keys, 0);
    if (count === undefined) inOrder(partial, visit);
    else for (let at = 0; at < count; at++) store.equal(index, keys[at] ?? null, visit);
  };
}

/** For looking many rows up at once. Nothing if the access path has no use for a hash index. */
export function compileHashing(
  access: Access,
  target: Target,
  layout: readonly Slot[],
): Hashing | undefined {
  if (access.kind === 'band') return bandHashing(access, target, layout);
  if (access.kind !== 'hash') return undefined;

  const [pair, another] = access.pairs;
  const sole = another ? undefined : pair;
  const readKey = sole ? compile(sole.value, layout) : hasher(valuesOf(access), layout);
  const sidesOf = (parts: readonly Expression[] = []): string =>
    parts
      .map((part) => signatureOf(part))
      .sort()
      .join();

  return {
    index: hashIndexOf(access, target),
    proves: (condition) =>
      !!sole && sidesOf(argsOf(condition, '=')) === sidesOf([sole.key, sole.value]),
    listKeys(partial, keys, count) {
      const value = readKey(partial);
      if (value === null) return count;

      // '1.0' has the key of '1', which it does not equal.
      if (typeof value === 'object' || (sole && hashKeyOf(value) !== value)) return undefined;
      keys[count] = value;
      return count + 1;
    },
  };
}

function valuesOf({ pairs }: Access & { kind: 'hash' }): Expression[] {
  return pairs.map(({ value }) => value);
}

function hashIndexOf(access: Access, { layout }: Target): HashKey {
  const parts = keysOf(access);
  const signature = parts.map((part) => signatureOf(part, layout)).join();
  return { kind: 'hash', signature, keyOf: hasher(parts, layout) };
}

function orderedKeyOf({ key }: Range, { layout }: Target): OrderedKey {
  return { kind: 'ordered', signature: signatureOf(key, layout), keyOf: compile(key, layout) };
}

function rangeLookup(range: Range, target: Target, layout: readonly Slot[]): StoreLookup {
  const index = orderedKeyOf(range, target);
  const [lowOf, highOf] = [range.low, range.high].map(
    (bound) => bound && compile(bound.value, layout),
  );

  return (partial, visit) => {
    const low = lowOf ? lowOf(partial) : undefined;
    const high = highOf ? highOf(partial) : undefined;
    if (low === null || high === null) return;
    target.store.between(index, edgeOf(low, range.low, -1), edgeOf(high, range.high, 1), visit);
  };
}

/** A band of known width needs no tree: its keys are hashed by cells of that width. */
function bandHashing(
  band: Access & { kind: 'band' },
  target: Target,
  layout: readonly Slot[],
): Hashing {
  const width = band.high.offset - band.low.offset;
  const { signature, keyOf } = orderedKeyOf(band, target);
  const middleOf = compile(band.low.value, layout);

  return {
    index: {
      kind: 'hash',
      signature: `${signature} in cells of ${width}`,
      keyOf(tuple) {
        const point = asNumber(keyOf(tuple));
        return point === null ? null : Math.floor(point / width);
      },
    },
    proves: () => false,
    listKeys(partial, keys, count) {
      const middle = middleOf(partial);
      if (middle === null) return count;

      const first = Math.floor(edgeOf(middle, band.low, -1) / width);
      const cells = Math.floor(edgeOf(middle, band.high, 1) / width) - first + 1;
      if (!Number.isSafeInteger(first + cells) || cells > BAND_MAX_CELLS) return undefined;

      for (let cell = 0; cell < cells; cell++) keys[count + cell] = first + cell;
      return count + cells;
    },
  };
}

export function hasher(
  parts: readonly Expression[],
  layout: readonly Slot[],
): (tuple: Tuple) => Key {
  const evaluators = parts.map((part) => compile(part, layout));
  const [only] = evaluators;
  if (only && evaluators.length === 1) return (tuple) => hashKeyOf(only(tuple));

  return (tuple) => {
    const keys = evaluators.map((evaluate) => hashKeyOf(evaluate(tuple)));
    return keys.includes(null) ? null : keys.join('\0');
  };
}

/** A bound that is no number does not narrow the search. */
function edgeOf(value: Value | undefined, bound: Bound | undefined, outward: 1 | -1): number {
  const open = outward * Number.POSITIVE_INFINITY;
  if (!bound || typeof value !== 'number') return open;

  const { offset } = bound;
  const edge = value + offset + outward * RELATIVE_SLACK * (Math.abs(value) + Math.abs(offset));
  return Number.isFinite(edge) ? edge : open;
}
