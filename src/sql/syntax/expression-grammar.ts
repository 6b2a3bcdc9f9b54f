// The grammar of expressions, from the loosest operator to the tightest.

import { AtomGrammar } from './atom-grammar.ts';
import { tokenMatcher } from './chevrotain.ts';
import { castOf, fieldOf, joined, literal, numberOf, operation, textOf } from './literals.ts';
import { T } from './tokens.ts';
import type { SyntaxNode } from './tree.ts';

const SPELLINGS: Readonly<Record<string, string>> = { '<>': '!=', '==': '=' };

export class ExpressionGrammar extends AtomGrammar {
  protected readonly expressionList = this.RULE('expressionList', (): SyntaxNode[] => {
    const operands: SyntaxNode[] = [];
    this.AT_LEAST_ONE_SEP({
      SEP: T.Comma,
      DEF: () => operands.push(this.SUBRULE(this.expression)),
    });
    return operands;
  });

  protected readonly expression: () => SyntaxNode = this.RULE('expression', (): SyntaxNode => {
    const operands: SyntaxNode[] = [];
    this.nested(() =>
      this.AT_LEAST_ONE_SEP({
        SEP: T.Or,
        DEF: () => operands.push(this.SUBRULE(this.conjunction)),
      }),
    );
    return this.ACTION(() => joined('or', operands));
  });

  private readonly conjunction = this.RULE('conjunction', (): SyntaxNode => {
    const operands: SyntaxNode[] = [];
    this.AT_LEAST_ONE_SEP({ SEP: T.And, DEF: () => operands.push(this.SUBRULE(this.negation)) });
    return this.ACTION(() => joined('and', operands));
  });

  private readonly negation: () => SyntaxNode = this.RULE(
    'negation',
    (): SyntaxNode =>
      this.OR([
        {
          ALT: () => {
            const not = this.CONSUME(T.Not);
            return operation('not', not, [this.nested(() => this.SUBRULE(this.negation))]);
          },
        },
        { ALT: () => this.SUBRULE(this.nullTest) },
      ]),
  );

  private readonly nullTest = this.RULE('nullTest', (): SyntaxNode => {
    const left = this.SUBRULE(this.comparison);
    const tested = this.OPTION(() => {
      const is = this.CONSUME(T.Is);
      const not = this.OPTION2(() => this.CONSUME(T.Not));
      const same = (right: SyntaxNode): SyntaxNode => operation('is', is, [left, right]);
      const test = this.OR([
        { ALT: () => same(this.SUBRULE(this.constant)) },
        {
          ALT: () => {
            this.CONSUME(T.Distinct);
            this.CONSUME(T.From);
            return operation('not', is, [same(this.SUBRULE2(this.comparison))]);
          },
        },
      ]);
      return not ? operation('not', not, [test]) : test;
    });
    return tested ?? left;
  });

  private readonly comparison = this.RULE('comparison', (): SyntaxNode => {
    const left = this.SUBRULE(this.concatenation);
    const compared = this.OPTION(() =>
      this.OR([
        {
          ALT: () => {
            const sign = this.CONSUME(T.Comparison);
            const right = this.SUBRULE2(this.concatenation);
            return operation(SPELLINGS[sign.image] ?? sign.image, sign, [left, right]);
          },
        },
        {
          ALT: () => {
            const not = this.OPTION2(() => this.CONSUME(T.Not));
            const test = this.SUBRULE(this.membership, { ARGS: [left] });
            return not ? operation('not', not, [test]) : test;
          },
        },
      ]),
    );
    return compared ?? left;
  });

  private readonly membership = this.RULE('membership', (left: SyntaxNode): SyntaxNode => {
    const at = this.ACTION(() => this.LA(1));
    return this.OR([
      {
        ALT: () => {
          this.CONSUME(T.Between);
          const low = operation('>=', at, [left, this.SUBRULE(this.concatenation)]);
          this.CONSUME(T.And);
          const high = operation('<=', at, [left, this.SUBRULE2(this.concatenation)]);
          return operation('and', at, [low, high]);
        },
      },
      {
        ALT: () => {
          this.CONSUME(T.In);
          this.CONSUME(T.Open);
          const choices = this.SUBRULE(this.expressionList);
          this.CONSUME(T.Close);
          return this.ACTION(() => operation('in', at, [left, ...choices]));
        },
      },
      {
        ALT: () => {
          const like = this.OR2([
            { ALT: () => this.CONSUME(T.Like) },
            { ALT: () => this.CONSUME(T.Ilike) },
          ]);
          const args = [left, this.SUBRULE3(this.concatenation)];
          this.OPTION(() => {
            this.CONSUME(T.Escape);
            const text = this.CONSUME(T.Text);
            args.push(literal(textOf(text), text));
          });
          return this.ACTION(() => operation(like.image.toLowerCase(), at, args));
        },
      },
    ]);
  });

  private readonly concatenation = this.RULE('concatenation', (): SyntaxNode => {
    let left = this.SUBRULE(this.sum);
    this.MANY(() => {
      left = operation('||', this.CONSUME(T.Concatenate), [left, this.SUBRULE2(this.sum)]);
    });
    return left;
  });

  private readonly sum = this.RULE('sum', (): SyntaxNode => {
    let left = this.SUBRULE(this.product);
    this.MANY(() => {
      const sign = this.CONSUME(T.Additive);
      left = operation(sign.image, sign, [left, this.SUBRULE2(this.product)]);
    });
    return left;
  });

  private readonly product = this.RULE('product', (): SyntaxNode => {
    let left = this.SUBRULE(this.signed);
    this.MANY(() => {
      const sign = this.CONSUME(T.Multiplicative);
      left = operation(sign.image, sign, [left, this.SUBRULE2(this.signed)]);
    });
    return left;
  });

  private readonly signed = this.RULE('signed', (): SyntaxNode => {
    const sign = this.OPTION(() => this.CONSUME(T.Additive));
    const operand = this.SUBRULE(this.postfix);
    if (sign?.image !== '-') return operand;

    return operand.kind === 'literal' && typeof operand.value === 'number'
      ? literal(0 - operand.value, sign)
      : operation('negate', sign, [operand]);
  });

  private readonly postfix = this.RULE('postfix', (): SyntaxNode => {
    let operand = this.SUBRULE(this.primary);
    this.MANY(() => {
      operand = this.OR([
        {
          ALT: () => {
            const open = this.CONSUME(T.OpenBracket);
            const key = this.SUBRULE(this.expression);
            this.CONSUME(T.CloseBracket);
            return operation('element', open, [operand, key]);
          },
        },
        {
          ALT: () => {
            const dot = this.CONSUME(T.Dot);
            const field = this.SUBRULE(this.identifier);
            return this.ACTION(() => fieldOf(operand, field, dot));
          },
        },
        {
          ALT: () => {
            this.CONSUME(T.Colons);
            const type = this.SUBRULE2(this.identifier);
            return this.ACTION(() => castOf(operand, type));
          },
        },
      ]);
    });
    return operand;
  });

  private readonly primary = this.RULE('primary', (): SyntaxNode => {
    const at = this.ACTION(() => this.LA(1));
    return this.OR([
      { ALT: () => this.SUBRULE(this.constant) },
      { ALT: () => literal(textOf(this.CONSUME(T.Text)), at) },
      { ALT: () => this.SUBRULE(this.timeLiteral) },
      {
        ALT: () => {
          this.CONSUME(T.Numeral);
          return this.ACTION(() => literal(numberOf(at), at));
        },
      },
      {
        ALT: () => {
          this.CONSUME(T.Open);
          const operand = this.SUBRULE(this.expression);
          this.CONSUME(T.Close);
          return operand;
        },
      },
      { ALT: () => this.SUBRULE(this.caseExpression) },
      { ALT: () => this.SUBRULE(this.conversion) },
      { ALT: () => this.SUBRULE(this.call) },
      {
        ALT: (): SyntaxNode => {
          const name = this.SUBRULE(this.identifier);
          return { kind: 'path', parts: [name], offset: name.offset };
        },
      },
    ]);
  });

  private readonly caseExpression = this.RULE('caseExpression', (): SyntaxNode => {
    const at = this.CONSUME(T.Case);
    const subject = this.OPTION(() => this.SUBRULE(this.expression));
    const args: SyntaxNode[] = [];
    this.AT_LEAST_ONE(() => {
      const when = this.CONSUME(T.When);
      const test = this.SUBRULE2(this.expression);
      this.CONSUME(T.Then);
      args.push(
        subject ? operation('=', when, [subject, test]) : test,
        this.SUBRULE3(this.expression),
      );
    });
    const otherwise = this.OPTION2(() => {
      this.CONSUME(T.Else);
      return this.SUBRULE4(this.expression);
    });
    this.CONSUME(T.End);
    return operation('case', at, [...args, otherwise ?? literal(null, at)]);
  });

  private readonly conversion = this.RULE(
    'conversion',
    (): SyntaxNode =>
      this.OR([
        {
          ALT: () => {
            this.CONSUME(T.Cast);
            this.CONSUME(T.Open);
            const operand = this.SUBRULE(this.expression);
            this.CONSUME(T.As);
            const type = this.SUBRULE(this.identifier);
            this.OPTION({
              GATE: () => this.LA(1).image.toLowerCase() === 'precision',
              DEF: () => this.CONSUME(T.Name),
            });
            this.CONSUME(T.Close);
            return this.ACTION(() => castOf(operand, type));
          },
        },
        {
          ALT: () => {
            const at = this.CONSUME(T.Extract);
            this.CONSUME2(T.Open);
            const part = this.CONSUME2(T.Name);
            this.CONSUME(T.From);
            const time = this.SUBRULE2(this.expression);
            this.CONSUME2(T.Close);
            return operation('date_part', at, [literal(part.image, part), time]);
          },
        },
      ]),
  );

  private readonly call = this.RULE('call', (): SyntaxNode => {
    const { image, startOffset: offset } = this.OR([
      { ALT: () => this.CONSUME(T.Name) },
      { ALT: () => this.CONSUME(T.Left) },
      { ALT: () => this.CONSUME(T.Right) },
    ]);
    this.CONSUME(T.Open);
    const star = this.OPTION(() => this.CONSUME(T.Star)) !== undefined;
    const distinct = this.OPTION2(() => this.CONSUME(T.Distinct)) !== undefined;
    const args = this.OPTION3(() => this.SUBRULE(this.expressionList)) ?? [];
    this.CONSUME(T.Close);

    const filter = this.OPTION4({
      GATE: () => tokenMatcher(this.LA(2), T.Open),
      DEF: () => {
        this.CONSUME(T.Filter);
        this.CONSUME2(T.Open);
        this.CONSUME(T.Where);
        const condition = this.SUBRULE(this.expression);
        this.CONSUME2(T.Close);
        return condition;
      },
    });
    const name = this.ACTION(() => image.toLowerCase());
    return { kind: 'function', name, args, distinct, star, filter, offset };
  });
}
