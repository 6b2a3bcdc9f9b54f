// Comparisons, three-valued logic, choices between values, and access to nested ones.
import type { Value } from '../../values/value.ts';
import {
  asTruth,
  compare,
  equals,
  fieldReader,
  hashKeyOf,
  isList,
  isObject,
  type Key,
  order,
} from '../../values/value.ts';
import { binary, MANY, NULL, type Scalar, unary, variadic } from './scalar.ts';

const TRUTHS = new Map([
  ...['true', 't', 'yes', 'y', 'on', '1'].map((word) => [word, true] as const),
  ...['false', 'f', 'no', 'n', 'off', '0'].map((word) => [word, false] as const),
]);

function not(value: Value): boolean | null {
  return typeof value === 'boolean' ? !value : null;
}

/** AND is settled by a false, and OR by a true. */
function connective(settling: boolean): Scalar {
  return {
    arity: [2, MANY],
    build: (args) => (tuple) => {
      let result: boolean | null = !settling;
      for (const arg of args) {
        const truth = asTruth(arg(tuple));
        if (truth === settling) return settling;
        if (truth === null) result = null;
      }
      return result;
    },
  };
}

function inequality(holds: (sign: number) => boolean): Scalar {
  return binary((a, b) => {
    const sign = compare(a, b);
    return sign === null ? null : holds(sign);
  });
}

function extreme(direction: number): Scalar {
  return variadic(1, MANY, (values) =>
    values.reduce((best, value) => {
      if (best === null || value === null) return best ?? value;
      return direction * (compare(value, best) ?? order(value, best)) > 0 ? value : best;
    }),
  );
}

const membership: Scalar = {
  arity: [2, MANY],
  build([subject = NULL, ...choices], [, ...constants]) {
    const computed = choices.filter((_, index) => (constants[index] ?? null) === null);
    const listed = new Map<Key, Value[]>();
    for (const value of constants) {
      if (value === undefined || value === null) continue;
      listed.set(hashKeyOf(value), [...(listed.get(hashKeyOf(value)) ?? []), value]);
    }

    return (tuple) => {
      const value = subject(tuple);
      if (value === null) return null;
      if (listed.get(hashKeyOf(value))?.some((choice) => equals(value, choice))) return true;

      const outcomes = computed.map((choice) => equals(value, choice(tuple)));
      return outcomes.includes(true) || (outcomes.includes(null) ? null : false);
    };
  },
};

export const LOGIC: Readonly<Record<string, Scalar>> = {
  and: connective(false),
  or: connective(true),
  not: unary(not),
  '=': {
    arity: [2, 2],
    // Written out because every equi-join runs it for every match.
    build:
      ([a = NULL, b = NULL]) =>
      (tuple) =>
        equals(a(tuple), b(tuple)),
  },
  '!=': binary((a, b) => not(equals(a, b))),
  '<': inequality((sign) => sign < 0),
  '<=': inequality((sign) => sign <= 0),
  '>': inequality((sign) => sign > 0),
  '>=': inequality((sign) => sign >= 0),
  is: binary((a, b) => equals(a, b) ?? a === b),
  in: membership,
  case: {
    arity: [3, MANY],
    build: (args) => (tuple) => {
      let at = 0;
      while (at < args.length - 1 && args[at]?.(tuple) !== true) at += 2;
      return (args[at + 1] ?? args[at] ?? NULL)(tuple);
    },
  },
  coalesce: {
    arity: [1, MANY],
    build: (args) => (tuple) => {
      for (const arg of args) {
        const value = arg(tuple);
        if (value !== null) return value;
      }
      return null;
    },
  },
  nullif: binary((a, b) => (equals(a, b) ? null : a)),
  greatest: extreme(1),
  least: extreme(-1),
  'as boolean': unary((value) => {
    if (typeof value === 'number') return value !== 0;
    if (typeof value !== 'string') return asTruth(value);
    return TRUTHS.get(value.trim().toLowerCase()) ?? null;
  }),
  field: {
    arity: [2, 2],
    build([parent = NULL], [, name]) {
      const read = fieldReader(String(name), false);
      return (tuple) => {
        const object = parent(tuple);
        return isObject(object) ? read(object) : null;
      };
    },
  },
  element: {
    ...binary((parent, key) => {
      if (isList(parent) && typeof key === 'number') {
        return key === 0 ? null : (parent.at(key > 0 ? key - 1 : key) ?? null);
      }
      const isField = isObject(parent) && typeof key === 'string' && Object.hasOwn(parent, key);
      return isField ? (parent[key] ?? null) : null;
    }),
    check: (constant, position) =>
      position === 1 && constant === 0 ? 'Lists count from 1, as elsewhere in SQL.' : undefined,
  },
};
