// How one input of a join is searched, given the members that are already bound. An access path
// only narrows the candidates: every condition is still tested on each of them.
import {
  argsOf,
  columnsIn,
  type Expression,
  readsOnly,
  type Slot,
  signatureOf,
} from '../../sql/expression.ts';

/** The key is at least, or at most, `value + offset`. */
export interface Bound {
  readonly value: Expression;
  readonly offset: number;
}

export interface Range {
  readonly key: Expression;
  readonly low?: Bound;
  readonly high?: Bound;
}

export type Access =
  | { readonly kind: 'scan' }
  | { readonly kind: 'hash'; readonly pairs: readonly { key: Expression; value: Expression }[] }
  | ({ readonly kind: 'ordered' } & Range)
  /** Both bounds are offsets from one value. */
  | ({ readonly kind: 'band' } & Required<Range>);

export function accessOf(
  conditions: readonly Expression[],
  bound: readonly Slot[],
  target: readonly Slot[],
): Access {
  const isKey = (part: Expression): boolean =>
    columnsIn(part).length > 0 && readsOnly(part, target);
  const isKnown = (part: Expression): boolean => readsOnly(part, bound);

  const pairs = equalSets(conditions).flatMap((set) => {
    const key = set.find(isKey);
    const value = set.find((part) => isKnown(part) && part.kind !== 'literal');
    return key && value ? [{ key, value }] : [];
  });
  if (pairs.length > 0) return { kind: 'hash', pairs };

  const ranges = new Map<string, Range>();
  const narrow = (key: Expression, side: { low: Bound } | { high: Bound }): void => {
    const signature = signatureOf(key);
    ranges.set(signature, { key, ...side, ...ranges.get(signature) });
  };
  for (const { lesser, greater, gap } of conditions.flatMap(gapsOf)) {
    if (isKey(lesser) && isKnown(greater))
      narrow(lesser, { high: { value: greater, offset: gap } });
    if (isKey(greater) && isKnown(lesser))
      narrow(greater, { low: { value: lesser, offset: -gap } });
  }

  const candidates = [...ranges.values()];
  const range = candidates.find(({ low, high }) => low && high) ?? candidates[0];
  return range ? (bandOf(range) ?? { kind: 'ordered', ...range }) : { kind: 'scan' };
}

function bandOf({ key, low, high }: Range): Access | undefined {
  if (!low || !high || signatureOf(low.value) !== signatureOf(high.value)) return undefined;

  const width = high.offset - low.offset;
  return width > 0 && Number.isFinite(width) ? { kind: 'band', key, low, high } : undefined;
}

/** For each input, the parts of the key on which all inputs must agree, if there is one. */
export function commonKeysOf(
  conditions: readonly Expression[],
  layouts: readonly (readonly Slot[])[],
): Expression[][] | undefined {
  const partOf = (set: readonly Expression[], layout: readonly Slot[]): Expression[] =>
    set.filter((part) => columnsIn(part).length > 0 && readsOnly(part, layout)).slice(0, 1);

  const common = equalSets(conditions).filter((set) =>
    layouts.every((layout) => partOf(set, layout).length > 0),
  );
  if (common.length === 0) return undefined;
  return layouts.map((layout) => common.flatMap((set) => partOf(set, layout)));
}

/** From a = b and b = c, a can look up c. */
function equalSets(conditions: readonly Expression[]): Expression[][] {
  let sets: Map<string, Expression>[] = [];
  for (const condition of conditions) {
    const sides = argsOf(condition, '=');
    if (!sides) continue;

    const own = new Map(sides.map((side) => [signatureOf(side), side]));
    const touching = sets.filter((set) => [...own.keys()].some((signature) => set.has(signature)));
    const merged = new Map([...touching, own].flatMap((set) => [...set]));
    sets = [...sets.filter((set) => !touching.includes(set)), merged];
  }
  return sets.map((set) => [...set.values()]);
}

/** `lesser` is at most `greater + gap`. */
interface Gap {
  readonly lesser: Expression;
  readonly greater: Expression;
  readonly gap: number;
}

function gapsOf(condition: Expression): Gap[] {
  if (condition.kind !== 'call' || !['<', '<=', '>', '>='].includes(condition.name)) return [];

  const [lesser, greater] = condition.name.startsWith('<')
    ? condition.args
    : condition.args.toReversed();
  if (!lesser || !greater) return [];

  const gaps = [withoutShift(lesser, greater)];
  const ceiling = numberIn(greater);
  const magnitude = argsOf(lesser, 'abs')?.[0];
  const [a, b] = operandsOf(magnitude ?? lesser);
  if (ceiling !== undefined && a && b) {
    gaps.push({ lesser: a, greater: b, gap: ceiling });
    if (magnitude) gaps.push({ lesser: b, greater: a, gap: ceiling });
  }

  const floor = numberIn(lesser);
  const [c, d] = operandsOf(greater);
  if (floor !== undefined && c && d) gaps.push({ lesser: d, greater: c, gap: -floor });
  return gaps;
}

/** In `a BETWEEN b - 1 AND b + 1`, both limits are on b, and not one on each of two sums. */
function withoutShift(lesser: Expression, greater: Expression): Gap {
  const [below, above] = [shiftOf(lesser), shiftOf(greater)];
  if (below && !above) return { lesser: below.base, greater, gap: -below.by };
  if (above && !below) return { lesser, greater: above.base, gap: above.by };
  return { lesser, greater, gap: 0 };
}

function shiftOf(sum: Expression): { base: Expression; by: number } | undefined {
  const [base, operand] = argsOf(sum, '+') ?? argsOf(sum, '-') ?? [];
  const by = operand && numberIn(operand);
  if (!base || by === undefined) return undefined;
  return { base, by: argsOf(sum, '+') ? by : -by };
}

function withoutInterval(expression: Expression): Expression {
  return argsOf(expression, 'interval')?.[0] ?? expression;
}

function operandsOf(difference: Expression): readonly Expression[] {
  return argsOf(withoutInterval(difference), '-') ?? [];
}

function numberIn(expression: Expression): number | undefined {
  const bare = withoutInterval(expression);
  return bare.kind === 'literal' && typeof bare.value === 'number' ? bare.value : undefined;
}

export function keysOf(access: Access): Expression[] {
  if (access.kind === 'hash') return access.pairs.map(({ key }) => key);
  return access.kind === 'scan' ? [] : [access.key];
}
