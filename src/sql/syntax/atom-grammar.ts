// The grammar of names, constants and durations, on which the rest is built. Chevrotain first runs
// each rule on dummy tokens to record it, and skips the code inside ACTION while it does.

import { SyntaxMistake } from '../../runtime/errors.ts';
import { NESTING_MAX_LEVELS } from '../limits.ts';
import { EmbeddedActionsParser, tokenMatcher } from './chevrotain.ts';
import { durationOf, identifierOf, isTimeUnit, literal, operation, textOf } from './literals.ts';
import { T, VOCABULARY } from './tokens.ts';
import type { Identifier, SyntaxNode } from './tree.ts';

// Chevrotain first runs each rule on placeholders to record it. ACTION marks what must wait.
export class AtomGrammar extends EmbeddedActionsParser {
  protected depth = 0;

  constructor() {
    super(VOCABULARY, { maxLookahead: 2, skipValidations: true });
  }

  protected nested<Result>(parse: () => Result): Result {
    this.ACTION(() => {
      if (++this.depth <= NESTING_MAX_LEVELS) return;
      throw new SyntaxMistake(
        `The query nests more than ${NESTING_MAX_LEVELS} levels deep. Simplify it.`,
        this.LA(0).startOffset,
      );
    });
    const result = parse();
    this.ACTION(() => this.depth--);
    return result;
  }

  protected readonly identifier = this.RULE('identifier', (): Identifier => {
    const token = this.CONSUME(T.Name);
    return this.ACTION(() => identifierOf(token));
  });

  protected readonly constant = this.RULE(
    'constant',
    (): SyntaxNode =>
      this.OR([
        { ALT: () => literal(null, this.CONSUME(T.Null)) },
        { ALT: () => literal(true, this.CONSUME(T.True)) },
        { ALT: () => literal(false, this.CONSUME(T.False)) },
      ]),
  );

  protected readonly timeLiteral = this.RULE('timeLiteral', (): SyntaxNode => {
    const at = this.ACTION(() => this.LA(1));
    return this.OR([
      {
        ALT: () => {
          this.OR2([{ ALT: () => this.CONSUME(T.Timestamp) }, { ALT: () => this.CONSUME(T.Date) }]);
          const text = this.CONSUME(T.Text);
          return operation('as timestamp', text, [literal(textOf(text), text)]);
        },
      },
      {
        ALT: () => {
          this.CONSUME(T.Duration);
          return this.ACTION(() => operation('interval', at, [literal(durationOf(at), at)]));
        },
      },
      {
        ALT: () => {
          this.CONSUME(T.Interval);
          return operation('interval', at, [literal(this.SUBRULE(this.duration), at)]);
        },
      },
    ]);
  });

  /** In milliseconds: `5m`, `5 minutes`, `'5 minutes'` or `'5' MINUTE`. */
  protected readonly duration = this.RULE('duration', (): number => {
    const amount = this.OR([
      { ALT: () => this.CONSUME(T.Duration) },
      { ALT: () => this.CONSUME(T.Numeral) },
      { ALT: () => this.CONSUME(T.Text) },
    ]);
    const unit = this.OPTION({
      GATE: () => !tokenMatcher(amount, T.Duration) && isTimeUnit(this.LA(1).image),
      DEF: () => this.CONSUME(T.Name),
    });
    return this.ACTION(() => durationOf(amount, unit));
  });
}
