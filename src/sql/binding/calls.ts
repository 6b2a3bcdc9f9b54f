// Checks and builds calls. SQL has no time type here, so arithmetic on times is put in ms.
import { SyntaxMistake } from '../../runtime/errors.ts';
import { instantOf } from '../../values/time.ts';
import type { Value } from '../../values/value.ts';
import { asNumber } from '../../values/value.ts';
import { SCALARS } from '../compile.ts';
import { argsOf, call, type Expression } from '../expression.ts';
import { GIVE_TIME } from '../functions/time.ts';
import { EXPRESSION_MAX_LEVELS, EXPRESSION_MAX_NODES } from '../limits.ts';
import type { AggregateName } from '../plan/plan.ts';
import { didYouMean } from '../suggestions.ts';
import type { FunctionCall, Operation } from '../syntax/tree.ts';

export const AGGREGATES: readonly AggregateName[] = ['count', 'sum', 'avg', 'min', 'max'];

const SYNONYMS = new Map(
  Object.entries({
    ceiling: 'ceil',
    char_length: 'length',
    date: 'as date',
    if: 'case',
    ifnull: 'coalesce',
    instr: 'strpos',
    len: 'length',
    log: 'log10',
    mod: '%',
    pow: 'power',
    regexp_like: 'regexp_matches',
    st_makepoint: 'st_point',
    substr: 'substring',
    to_timestamp: 'as timestamp',
  }),
);

const CLOCKS = ['now', 'current_timestamp', 'random'];
const COMPARISONS = ['=', '!=', '<', '<=', '>', '>=', 'in'];
/** In SCALARS for the parser's use, and not functions that users call. */
const FORMS = ['field', 'element', 'interval', 'negate'];

export function bindCall(
  syntax: Operation | FunctionCall,
  args: readonly Expression[],
): Expression {
  const name = SYNONYMS.get(syntax.name) ?? syntax.name;
  const scalar = SCALARS.get(name);
  if (!scalar || (syntax.kind === 'function' && FORMS.includes(name)))
    throw unknownFunction(syntax);

  if (syntax.kind === 'function' && (syntax.star || syntax.distinct || syntax.filter)) {
    throw new SyntaxMistake(
      `${syntax.name} is no aggregate, so it takes no *, DISTINCT or FILTER.`,
      syntax.offset,
    );
  }
  checkArity(syntax, scalar.arity);
  checkMetres(name, args, syntax.offset);

  const bound = withTimes(name, args);
  checkSize(bound, syntax.offset);
  for (const [position, arg] of args.entries()) {
    const isTimed = COMPARISONS.includes(name) && args.some(isTime);
    const checker = isTimed ? SCALARS.get('epoch_ms') : scalar;
    const problem = arg.kind === 'literal' ? checker?.check?.(arg.value, position) : undefined;
    if (problem) throw new SyntaxMistake(problem, (syntax.args[position] ?? syntax).offset);
  }
  return bound;
}

/** Refuses `500m` beside a distance, where it would silently mean 500 minutes. */
function checkMetres(name: string, args: readonly Expression[], offset: number): void {
  const isDistance = name === 'st_dwithin' || args.some((arg) => argsOf(arg, 'st_distance'));
  if (!isDistance || name === '/' || name === '*' || !args.some(isInterval)) return;

  throw new SyntaxMistake(
    'A distance is a plain number of metres, such as 500. With a unit, 500m means minutes.',
    offset,
  );
}

export function checkArity(
  { name, args, offset }: Operation | FunctionCall,
  [least, most]: readonly [number, number],
): void {
  if (args.length >= least && args.length <= most) return;

  const range = Number.isFinite(most) ? `${least} or ${most}` : `${least} or more`;
  const wanted = `${least === most ? least : range} argument${most === 1 ? '' : 's'}`;
  throw new SyntaxMistake(`${name} takes ${wanted}, not ${args.length}.`, offset);
}

function unknownFunction({ name, offset }: Operation | FunctionCall): SyntaxMistake {
  const known = [...AGGREGATES, ...SCALARS.keys(), ...SYNONYMS.keys()];
  const callable = known.filter((other) => /^\w+$/.test(other) && !FORMS.includes(other));
  const hint = CLOCKS.includes(name)
    ? 'A query gives the same rows whenever it runs. For recent rows, use a window such as [RANGE 5m].'
    : (didYouMean(name, callable) ?? 'docs/streams.md lists the functions.');
  return new SyntaxMistake(`There is no function ${name}. ${hint}`, offset);
}

function isTime(expression: Expression): boolean {
  return expression.kind === 'call' && GIVE_TIME.includes(expression.name);
}

/** `ts > '2024-01-31 13:00'` compares times, however the column spells them. */
function spellTimes(args: readonly Expression[]): boolean {
  const literals = args.flatMap((arg) => (arg.kind === 'literal' ? [arg.value] : []));
  const isDate = (value: Value): boolean =>
    typeof value === 'string' &&
    instantOf(value) !== null &&
    asNumber(value.trim()) === null &&
    /^(?=.*\d{4}).{8}/.test(value);
  return literals.length > 0 && literals.every(isDate);
}

function isInterval(expression: Expression): boolean {
  if (expression.kind !== 'call') return false;

  const { name, args } = expression;
  if (name === '/') return args.map(isInterval).join() === 'true,false';
  return name === 'interval' || (['+', '-', '*', 'negate'].includes(name) && args.some(isInterval));
}

function inMs(time: Expression): Expression {
  return argsOf(time, 'from_epoch_ms')?.[0] ?? call('epoch_ms', time);
}

/** `a - b` and `abs(a - b)` are differences of times when they meet an interval. */
function asElapsed(expression: Expression): Expression {
  const magnitude = argsOf(expression, 'abs');
  if (magnitude) return call('abs', ...magnitude.map(asElapsed));

  const times = argsOf(expression, '-');
  return times && !isInterval(expression) ? call('-', ...times.map(inMs)) : expression;
}

function isElapsed(expression: Expression): boolean {
  return isInterval(expression) || argsOf(expression, '-') !== undefined;
}

function withTimes(name: string, args: readonly Expression[]): Expression {
  const isAdditive = name === '+' || name === '-';
  const isComparison = COMPARISONS.includes(name);

  if (isAdditive && args.some(isInterval) && !args.every(isElapsed)) {
    const operands = args.map((arg) => (isInterval(arg) ? arg : inMs(arg)));
    return call('from_epoch_ms', call(name, ...operands));
  }
  if (isComparison && (args.some(isTime) || spellTimes(args))) return call(name, ...args.map(inMs));
  if (name === '-' && args.some(isTime)) return call('interval', call(name, ...args.map(inMs)));
  if ((isComparison || isAdditive || name === '/') && args.some(isInterval)) {
    return call(name, ...args.map(asElapsed));
  }
  return call(name, ...args);
}

interface Size {
  readonly nodes: number;
  readonly levels: number;
}

// Subqueries share their expressions with each use, so a short text can define a huge tree.
const sizes = new WeakMap<Expression, Size>();

function sizeOf(expression: Expression): Size {
  const known = sizes.get(expression);
  if (known) return known;

  const parts = expression.kind === 'call' ? expression.args.map(sizeOf) : [];
  const size = {
    nodes: parts.reduce((sum, { nodes }) => sum + nodes, 1),
    levels: parts.reduce((most, { levels }) => Math.max(most, levels + 1), 1),
  };
  sizes.set(expression, size);
  return size;
}

export function tooComplex(offset: number): SyntaxMistake {
  return new SyntaxMistake(
    `This expression has more than ${EXPRESSION_MAX_LEVELS} levels or ${EXPRESSION_MAX_NODES} parts. Simplify it.`,
    offset,
  );
}

function checkSize(expression: Expression, offset: number): void {
  const { nodes, levels } = sizeOf(expression);
  if (nodes > EXPRESSION_MAX_NODES || levels > EXPRESSION_MAX_LEVELS) throw tooComplex(offset);
}
