// Compiles an access path into a search of one store.
import { compile } from '../../cq/sql/compile.ts';
import { type Expression, type Slot, signatureOf } from '../../cq/sql/expression.ts';
import { hashKeyOf, type Key } from '../../cq/sql/values.ts';
import type { Tuple } from '../operator.ts';
import type { HashKey, OrderedKey, Store, Visit } from '../store/store.ts';
import { type Access, type Bound, keysOf } from './access.ts';

/** `partial` holds the members that are bound so far. */
export type Lookup = (partial: Tuple, until: number, visit: Visit) => void;

/** Far more than the rounding by which `a - b < c` and `a < b + c` can disagree. */
const RELATIVE_SLACK = 1e-14;

export function compileLookup(
  access: Access,
  { store, layout: own }: { readonly store: Store; readonly layout: readonly Slot[] },
  layout: readonly Slot[],
): Lookup {
  if (access.kind === 'scan') return (_partial, until, visit) => store.scan(until, visit);

  if (access.kind === 'hash') {
    const keys = keysOf(access);
    const index: HashKey = {
      kind: 'hash',
      signature: keys.map((key) => signatureOf(key, own)).join(),
      keyOf: hasher(keys, own),
    };
    store.expect?.(index);
    const keyOf = hasher(
      access.pairs.map(({ value }) => value),
      layout,
    );

    return (partial, until, visit) => {
      const key = keyOf(partial);
      if (key !== null) store.equal(index, key, until, visit);
    };
  }

  const index: OrderedKey = {
    kind: 'ordered',
    signature: signatureOf(access.key, own),
    keyOf: compile(access.key, own),
  };
  store.expect?.(index);
  const lowOf = edge(access.low, -1, layout);
  const highOf = edge(access.high, 1, layout);
  return (partial, _until, visit) => {
    const low = lowOf(partial);
    const high = highOf(partial);
    if (low !== null && high !== null) store.between(index, low, high, visit);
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

/** Null where nothing can match. A bound that is no number does not narrow the search. */
function edge(
  bound: Bound | undefined,
  outward: 1 | -1,
  layout: readonly Slot[],
): (partial: Tuple) => number | null {
  const open = outward * Number.POSITIVE_INFINITY;
  if (!bound) return () => open;

  const { offset } = bound;
  const evaluate = compile(bound.value, layout);
  return (partial) => {
    const value = evaluate(partial);
    if (typeof value !== 'number') return value === null ? null : open;

    const edge = value + offset + outward * RELATIVE_SLACK * (Math.abs(value) + Math.abs(offset));
    return Number.isFinite(edge) ? edge : open;
  };
}
