// Resolves the names in an expression's syntax, against the rows of FROM or their groups.
import { SyntaxMistake } from '../../runtime/errors.ts';
import { call, column, constant, type Expression, type Slot, signatureOf } from '../expression.ts';
import { GIVE_TIME } from '../functions/time.ts';
import { EXPRESSION_MAX_LEVELS } from '../limits.ts';
import {
  type AggregateCall,
  type AggregateName,
  callField,
  type Grouping,
  keyField,
  type Slide,
  WINDOW_FIELDS,
} from '../plan/plan.ts';
import { type FunctionCall, isNamed, type Path, type SyntaxNode } from '../syntax/tree.ts';
import { AGGREGATES, bindCall, checkArity, tooComplex } from './calls.ts';
import type { Scope } from './scope.ts';

const flattened = new WeakMap<SyntaxNode, SyntaxNode[]>();

function aggregateOf(syntax: SyntaxNode): AggregateName | undefined {
  return syntax.kind === 'function' ? AGGREGATES.find((name) => name === syntax.name) : undefined;
}

/** The node and all nodes beneath it. It throws on deep nesting, so callers may recurse. */
export function partsOf(syntax: SyntaxNode, level = 0): SyntaxNode[] {
  if (level > EXPRESSION_MAX_LEVELS) throw tooComplex(syntax.offset);
  if (!('args' in syntax)) return [syntax];

  // BETWEEN and CASE repeat their subject, so nesting them would double the work each time.
  const known = flattened.get(syntax);
  if (known) return known;

  const parts = [syntax, ...new Set(syntax.args.flatMap((arg) => partsOf(arg, level + 1)))];
  flattened.set(syntax, parts);
  return parts;
}

export function hasAggregate(syntax: SyntaxNode): boolean {
  return partsOf(syntax).some(aggregateOf);
}

export function bindExpression(root: SyntaxNode, scope: Scope): Expression {
  const misplaced = partsOf(root).find(aggregateOf);
  if (misplaced) {
    throw new SyntaxMistake(
      'An aggregate cannot stand here. Filter on it in HAVING, or compute it in a subquery.',
      misplaced.offset,
    );
  }

  const bind = (syntax: SyntaxNode): Expression => {
    if (syntax.kind === 'literal') return constant(syntax.value);
    return syntax.kind === 'path'
      ? scope.resolve(syntax.parts)
      : bindCall(syntax, syntax.args.map(bind));
  };
  return bind(root);
}

export function windowFieldOf(syntax: SyntaxNode): string | undefined {
  if (syntax.kind !== 'path' || syntax.parts.length > 1) return undefined;
  return WINDOW_FIELDS.find((field) => isNamed(syntax.parts[0], field));
}

/** Binds the expressions of a grouped query, and gathers their aggregate calls. */
export class GroupBinder implements Grouping {
  readonly slot: Slot;
  readonly keys: readonly Expression[];
  readonly calls: AggregateCall[] = [];
  readonly slide: Slide | undefined;

  readonly #scope: Scope;
  readonly #signatures: readonly string[];

  constructor(scope: Scope, { slot, keys, slide }: Omit<Grouping, 'calls'>) {
    this.slot = slot;
    this.keys = keys;
    this.slide = slide;
    this.#scope = scope;
    this.#signatures = keys.map(groupingSignature);
  }

  /** `aliased` gives what a name means in the select list, where that may be used. */
  bind(syntax: SyntaxNode, aliased?: (path: Path) => SyntaxNode | undefined): Expression {
    if (syntax.kind === 'literal') return constant(syntax.value);

    const name = aggregateOf(syntax);
    if (name && syntax.kind === 'function') return this.#aggregate(name, syntax);

    const field = this.slide && windowFieldOf(syntax);
    if (field) return call('as timestamp', column(this.slot, field));

    if (syntax.kind !== 'path') {
      const usesAlias = partsOf(syntax).some(
        (part) => part.kind === 'path' && aliased?.(part.parts),
      );
      const isPlain = !hasAggregate(syntax) && !usesAlias && !partsOf(syntax).some(windowFieldOf);
      const args = (): Expression[] => syntax.args.map((arg) => this.bind(arg, aliased));
      return (isPlain ? this.#key(syntax) : undefined) ?? bindCall(syntax, args());
    }

    const meant = aliased?.(syntax.parts);
    const bound = meant ? this.bind(meant) : this.#key(syntax);
    if (bound) return bound;

    const text = syntax.parts.map((part) => part.text).join('.');
    const hint = windowFieldOf(syntax)
      ? 'Only a window with SLIDE has it, as in [RANGE 1h SLIDE 1h].'
      : `Add it to GROUP BY, or use an aggregate such as max(${text}).`;
    throw new SyntaxMistake(`${text} has no single value in a group. ${hint}`, syntax.offset);
  }

  #key(syntax: SyntaxNode): Expression | undefined {
    const expression = bindExpression(syntax, this.#scope);
    const index = this.#signatures.indexOf(groupingSignature(expression));
    if (index < 0) return undefined;

    const key = column(this.slot, keyField(index));
    if (expression.kind !== 'call' || !GIVE_TIME.includes(expression.name)) return key;
    return call(expression.name === 'as date' ? 'as date' : 'as timestamp', key);
  }

  #aggregate(name: AggregateName, syntax: FunctionCall): Expression {
    const counted = name === 'count' && syntax.star && !syntax.distinct;
    checkArity(syntax, counted ? [0, 0] : [1, 1]);

    const value = syntax.args[0] ? bindExpression(syntax.args[0], this.#scope) : constant(1);
    const argument = syntax.filter
      ? call('case', bindExpression(syntax.filter, this.#scope), value, constant(null))
      : value;
    const { distinct } = syntax;

    const index = this.calls.findIndex(
      (other) =>
        other.name === name &&
        other.distinct === distinct &&
        signatureOf(other.argument) === signatureOf(argument),
    );
    if (index < 0) this.calls.push({ name, argument, distinct });
    return column(this.slot, callField(index < 0 ? this.calls.length - 1 : index));
  }
}

/** Ignores the letter case of unquoted names, so `SELECT City ... GROUP BY city` works. */
function groupingSignature(expression: Expression): string {
  const folded = (part: Expression): Expression => {
    if (part.kind === 'call') return call(part.name, ...part.args.map(folded));
    return part.kind === 'column' && !part.exact
      ? { ...part, name: part.name.toLowerCase() }
      : part;
  };
  return signatureOf(folded(expression));
}
