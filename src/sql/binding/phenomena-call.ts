// Checks and binds the named arguments of PHENOMENA(...).
import { SyntaxMistake } from '../../runtime/errors.ts';
import type { PhenomenonPattern } from '../plan/phenomena-plan.ts';
import { didYouMean } from '../suggestions.ts';
import { isNamed, type PhenomenaCall, type SyntaxNode } from '../syntax/tree.ts';
import { bindExpression } from './expressions.ts';
import type { Scope } from './scope.ts';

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
export function bindPattern(call: PhenomenaCall, scope: Scope): PhenomenonPattern {
  const given = argumentsOf(call);
  const argumentOf = (name: Name): SyntaxNode => {
    const syntax = given.get(name);
    if (syntax) return syntax;
    throw new SyntaxMistake(
      `PHENOMENA needs ${name}. Add it, as in ${name} => ${EXAMPLES[name]}.`,
      call.offset,
    );
  };

  return {
    source: bindExpression(argumentOf('source'), scope),
    value: bindExpression(argumentOf('value'), scope),
    persistency: thresholdOf('persistency', argumentOf('persistency')),
    spread: thresholdOf('spread', argumentOf('spread')),
    spanMs: spanOf(argumentOf('span')),
  };
}

function argumentsOf({ args }: PhenomenaCall): Map<Name, SyntaxNode> {
  const byName = new Map<Name, SyntaxNode>();
  for (const { name: written, syntax } of args) {
    const name = NAMES.find((known) => isNamed(written, known));
    if (!name) {
      const hint = didYouMean(written.text, NAMES) ?? `It takes ${NAMES.join(', ')}.`;
      throw new SyntaxMistake(`PHENOMENA has no argument ${written.text}. ${hint}`, written.offset);
    }
    if (byName.has(name)) {
      throw new SyntaxMistake(`${name} is given twice. Leave one out.`, written.offset);
    }
    byName.set(name, syntax);
  }
  return byName;
}

function thresholdOf(name: Name, syntax: SyntaxNode): number {
  const count = syntax.kind === 'literal' ? syntax.value : null;
  if (typeof count === 'number' && Number.isSafeInteger(count) && count >= 1) return count;
  throw new SyntaxMistake(
    `${name} is a whole number of at least 1, as in ${name} => ${EXAMPLES[name]}.`,
    syntax.offset,
  );
}

function spanOf(syntax: SyntaxNode): number {
  const [length] = syntax.kind === 'operation' && syntax.name === 'interval' ? syntax.args : [];
  if (length?.kind === 'literal' && typeof length.value === 'number') return length.value;
  throw new SyntaxMistake('span is a duration with its unit, as in span => 10s.', syntax.offset);
}
