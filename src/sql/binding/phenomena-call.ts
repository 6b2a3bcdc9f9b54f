// Checks and binds the named arguments of PHENOMENA(...).
import { SyntaxMistake } from '../../runtime/errors.ts';
import type { Pattern } from '../plan/phenomena-plan.ts';
import { didYouMean } from '../suggestions.ts';
import { isNamed, type PhenomenaCall, type Term } from '../syntax/tree.ts';
import type { Scope } from './scope.ts';
import { bindTerm } from './terms.ts';

const EXAMPLES = {
  source: 'sensor',
  value: 'round(t)',
  persistency: '3',
  spread: '5',
  span: '10s',
};

type Name = keyof typeof EXAMPLES;

const NAMES: readonly Name[] = ['source', 'value', 'persistency', 'spread', 'span'];

/** `scope` holds the rows that it reads. */
export function bindPattern(call: PhenomenaCall, scope: Scope): Pattern {
  const given = termsOf(call);
  const termOf = (name: Name): Term => {
    const term = given.get(name);
    if (term) return term;
    throw new SyntaxMistake(
      `PHENOMENA needs ${name}. Add it, as in ${name} => ${EXAMPLES[name]}.`,
      call.offset,
    );
  };

  return {
    source: bindTerm(termOf('source'), scope),
    value: bindTerm(termOf('value'), scope),
    persistency: thresholdOf('persistency', termOf('persistency')),
    spread: thresholdOf('spread', termOf('spread')),
    spanMs: spanOf(termOf('span')),
  };
}

function termsOf({ args }: PhenomenaCall): Map<Name, Term> {
  const terms = new Map<Name, Term>();
  for (const { name: written, term } of args) {
    const name = NAMES.find((known) => isNamed(written, known));
    if (!name) {
      const hint = didYouMean(written.text, NAMES) ?? `It takes ${NAMES.join(', ')}.`;
      throw new SyntaxMistake(`PHENOMENA has no argument ${written.text}. ${hint}`, written.offset);
    }
    if (terms.has(name)) {
      throw new SyntaxMistake(`${name} is given twice. Leave one out.`, written.offset);
    }
    terms.set(name, term);
  }
  return terms;
}

function thresholdOf(name: Name, term: Term): number {
  const count = term.kind === 'literal' ? term.value : null;
  if (typeof count === 'number' && Number.isSafeInteger(count) && count >= 1) return count;
  throw new SyntaxMistake(
    `${name} is a whole number of at least 1, as in ${name} => ${EXAMPLES[name]}.`,
    term.offset,
  );
}

function spanOf(term: Term): number {
  const [length] = term.kind === 'operation' && term.name === 'interval' ? term.args : [];
  if (length?.kind === 'literal' && typeof length.value === 'number') return length.value;
  throw new SyntaxMistake('span is a duration with its unit, as in span => 10s.', term.offset);
}
