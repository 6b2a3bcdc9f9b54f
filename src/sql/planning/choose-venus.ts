// Finds the parts of a plan that rank a window's rows by distance and age, and gives them to Venus.
// The general operators give the same answers, but score every row in the window for every ask.

import { asNumber } from '../../values/value.ts';
import { compile } from '../compile.ts';
import {
  argsOf,
  call,
  column,
  columnsIn,
  type Expression,
  readsOnly,
  type Slot,
  signatureOf,
} from '../expression.ts';
import { type JoinInput, layoutOf, type PlanNode, STAND_IN, type VenusNode } from '../plan/plan.ts';

/** A part of the score that depends on the post. The score follows it in the direction of `sign`. */
interface Factor {
  readonly expression: Expression;
  readonly sign: number;
  readonly isInExponent: boolean;
}

type Sides = Pick<VenusNode, 'point' | 'centre'>;

export function withVenus(node: PlanNode): PlanNode {
  if (node.kind === 'join') {
    return {
      ...node,
      inputs: node.inputs.map((input) => ({ ...input, node: withVenus(input.node) })),
    };
  }
  if (!('input' in node)) return node;

  const venus = node.kind === 'top' ? venusBeneath(node) : undefined;
  return { ...node, input: venus ?? withVenus(node.input) };
}

function venusBeneath({ input, keys, count }: PlanNode & { kind: 'top' }): VenusNode | undefined {
  const [score] = keys;
  const inputs = tablesOf(input);
  const posts = inputs.findIndex(({ window }) => window.kind === 'range');
  const table = inputs[posts];
  if (!score || score.nullsFirst || count === 0 || table?.window.kind !== 'range') return undefined;

  const slots = layoutOf(table.node);
  const factors = factorsOf(score.value, slots, score.descending ? -1 : 1, false) ?? [];
  const distances = factors.filter(({ expression }) => argsOf(expression, 'st_distance'));
  const times = factors.filter((factor) => !distances.includes(factor));

  // The score must never improve with distance, nor with age.
  const distance = soleOf(distances, 1);
  const recency = soleOf(times, -1);
  const sides = distance && sidesOf(argsOf(distance, 'st_distance'), slots);
  if (!distance || !sides || !recency || !readsOnly(recency, slots)) return undefined;

  const conditions = input.kind === 'join' ? input.conditions : [];
  const early = table.node.kind === 'filter' ? table.node.conditions : [];
  const standIns = new Map([
    [signatureOf(distance), column(STAND_IN, 'metres')],
    [signatureOf(recency), column(STAND_IN, 'recency')],
  ]);
  return {
    kind: 'venus',
    inputs,
    posts,
    rangeMs: table.window.rangeMs,
    conditions,
    count,
    score,
    ranking: factors.some(({ isInExponent }) => isInExponent) ? 'exponential' : 'linear',
    ...sides,
    recency,
    radius: [...conditions, ...early].flatMap((one) => radiusIn(one, sides, slots) ?? [])[0],
    bound: replaced(score.value, standIns),
  };
}

/** A window alone, or joined with the newest row of another stream. */
function tablesOf(node: PlanNode): readonly JoinInput[] {
  if (node.kind === 'window') return [{ node: node.input, window: node.extent }];
  if (node.kind !== 'join' || node.outer || node.inputs.length !== 2) return [];

  const hasAsk = node.inputs.some(({ window }) => window.kind === 'rows' && window.count === 1);
  return hasAsk ? node.inputs : [];
}

function readsAny(expression: Expression, slots: readonly Slot[]): boolean {
  return columnsIn(expression).some(({ slot }) => slots.includes(slot));
}

function constantOf(expression: Expression): number | null {
  return columnsIn(expression).length === 0 ? asNumber(compile(expression, [])([])) : null;
}

/** Splits a score through the steps that preserve order. Undefined if a weight varies. */
function factorsOf(
  expression: Expression,
  slots: readonly Slot[],
  sign: number,
  isInExponent: boolean,
): Factor[] | undefined {
  if (!readsAny(expression, slots)) return [];

  const whole = [{ expression, sign, isInExponent }];
  const [first, second] = expression.kind === 'call' ? expression.args : [];
  if (expression.kind !== 'call' || !first) return whole;

  const { name } = expression;
  const within = (part: Expression, turn: number): Factor[] | undefined =>
    factorsOf(part, slots, sign * turn, isInExponent || name === 'exp');

  if (name === 'exp' || name === 'interval') return within(first, 1);
  if (name === 'negate') return within(first, -1);
  if (second && (name === '+' || name === '-')) {
    const [left, right] = [within(first, 1), within(second, name === '-' ? -1 : 1)];
    return left && right && [...left, ...right];
  }
  if (second && (name === '*' || name === '/')) {
    const isWeightFirst = name === '*' && readsAny(second, slots);
    const weight = constantOf(isWeightFirst ? first : second);
    return weight === null ? undefined : within(isWeightFirst ? second : first, Math.sign(weight));
  }
  return whole;
}

/** The one expression that all these factors are, if none of them goes against `direction`. */
function soleOf(factors: readonly Factor[], direction: 1 | -1): Expression | undefined {
  const signatures = new Set(factors.map(({ expression }) => signatureOf(expression)));
  const agrees = factors.every(({ sign }) => sign * direction >= 0);
  return signatures.size === 1 && agrees ? factors[0]?.expression : undefined;
}

function sidesOf(
  args: readonly Expression[] | undefined,
  slots: readonly Slot[],
): Sides | undefined {
  const pair = args?.slice(0, 2) ?? [];
  const point = pair.find((arg) => readsAny(arg, slots) && readsOnly(arg, slots));
  const centre = pair.find((arg) => !readsAny(arg, slots));
  return point && centre && { point, centre };
}

/** The limit, if the condition is ST_DWithin or an upper limit on the score's own distance. */
function radiusIn(
  condition: Expression,
  sides: Sides,
  slots: readonly Slot[],
): Expression | undefined {
  if (condition.kind !== 'call') return undefined;

  const { name, args } = condition;
  const [measured, limit] = name.startsWith('>') ? args.toReversed() : args;
  const isComparison = ['<', '<=', '>', '>='].includes(name);
  const [pair, radius] =
    name === 'st_dwithin'
      ? [args, args[2]]
      : [isComparison && measured ? argsOf(measured, 'st_distance') : undefined, limit];

  const found = sidesOf(pair, slots);
  const textOf = ({ point, centre }: Sides): string => signatureOf(call('', point, centre));
  const fits = found && textOf(found) === textOf(sides) && radius && !readsAny(radius, slots);
  return fits ? radius : undefined;
}

function replaced(expression: Expression, parts: ReadonlyMap<string, Expression>): Expression {
  const part = parts.get(signatureOf(expression));
  if (part || expression.kind !== 'call') return part ?? expression;
  return call(expression.name, ...expression.args.map((arg) => replaced(arg, parts)));
}
