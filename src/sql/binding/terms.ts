// Binds terms to expressions: over the rows of FROM, or over the groups made of them.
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
import { type FunctionTerm, isNamed, type Path, type Term } from '../syntax/tree.ts';
import { AGGREGATES, bindCall, checkArity, tooComplex } from './calls.ts';
import type { Scope } from './scope.ts';

const flattened = new WeakMap<Term, Term[]>();

function aggregateOf(term: Term): AggregateName | undefined {
  return term.kind === 'function' ? AGGREGATES.find((name) => name === term.name) : undefined;
}

/** The term and all terms within it. It also keeps later recursion within bounds. */
export function partsOf(term: Term, level = 0): Term[] {
  if (level > EXPRESSION_MAX_LEVELS) throw tooComplex(term.offset);
  if (!('args' in term)) return [term];

  // BETWEEN and CASE repeat their subject, so nesting them would double the work each time.
  const known = flattened.get(term);
  if (known) return known;

  const parts = [term, ...new Set(term.args.flatMap((arg) => partsOf(arg, level + 1)))];
  flattened.set(term, parts);
  return parts;
}

export function hasAggregate(term: Term): boolean {
  return partsOf(term).some(aggregateOf);
}

export function bindTerm(root: Term, scope: Scope): Expression {
  const misplaced = partsOf(root).find(aggregateOf);
  if (misplaced) {
    throw new SyntaxMistake(
      'An aggregate cannot stand here. Filter on it in HAVING, or compute it in a subquery.',
      misplaced.offset,
    );
  }

  const bind = (term: Term): Expression => {
    if (term.kind === 'literal') return constant(term.value);
    return term.kind === 'path' ? scope.resolve(term.parts) : bindCall(term, term.args.map(bind));
  };
  return bind(root);
}

export function windowFieldOf(term: Term): string | undefined {
  if (term.kind !== 'path' || term.parts.length > 1) return undefined;
  return WINDOW_FIELDS.find((field) => isNamed(term.parts[0], field));
}

/** Gathers the aggregate calls of the terms that it binds. */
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
  bind(term: Term, aliased?: (path: Path) => Term | undefined): Expression {
    if (term.kind === 'literal') return constant(term.value);

    const name = aggregateOf(term);
    if (name && term.kind === 'function') return this.#aggregate(name, term);

    const field = this.slide && windowFieldOf(term);
    if (field) return call('as timestamp', column(this.slot, field));

    if (term.kind !== 'path') {
      const usesAlias = partsOf(term).some((part) => part.kind === 'path' && aliased?.(part.parts));
      const isPlain = !hasAggregate(term) && !usesAlias && !partsOf(term).some(windowFieldOf);
      const args = (): Expression[] => term.args.map((arg) => this.bind(arg, aliased));
      return (isPlain ? this.#key(term) : undefined) ?? bindCall(term, args());
    }

    const meant = aliased?.(term.parts);
    const bound = meant ? this.bind(meant) : this.#key(term);
    if (bound) return bound;

    const text = term.parts.map((part) => part.text).join('.');
    const hint = windowFieldOf(term)
      ? 'Only a window with SLIDE has it, as in [RANGE 1h SLIDE 1h].'
      : `Add it to GROUP BY, or use an aggregate such as max(${text}).`;
    throw new SyntaxMistake(`${text} has no single value in a group. ${hint}`, term.offset);
  }

  #key(term: Term): Expression | undefined {
    const expression = bindTerm(term, this.#scope);
    const index = this.#signatures.indexOf(groupingSignature(expression));
    if (index < 0) return undefined;

    const key = column(this.slot, keyField(index));
    if (expression.kind !== 'call' || !GIVE_TIME.includes(expression.name)) return key;
    return call(expression.name === 'as date' ? 'as date' : 'as timestamp', key);
  }

  #aggregate(name: AggregateName, term: FunctionTerm): Expression {
    const counted = name === 'count' && term.star && !term.distinct;
    checkArity(term, counted ? [0, 0] : [1, 1]);

    const value = term.args[0] ? bindTerm(term.args[0], this.#scope) : constant(1);
    const argument = term.filter
      ? call('case', bindTerm(term.filter, this.#scope), value, constant(null))
      : value;
    const { distinct } = term;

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

/** `SELECT City ... GROUP BY city` names one column twice. */
function groupingSignature(expression: Expression): string {
  const folded = (part: Expression): Expression => {
    if (part.kind === 'call') return call(part.name, ...part.args.map(folded));
    return part.kind === 'column' && !part.exact
      ? { ...part, name: part.name.toLowerCase() }
      : part;
  };
  return signatureOf(folded(expression));
}
