// The grammar of SELECT: its clauses, tables and windows.
import { EOF, tokenMatcher } from './chevrotain.ts';
import { ExpressionGrammar } from './expression-grammar.ts';
import { countOf } from './literals.ts';
import { T } from './tokens.ts';
import type {
  Identifier,
  JoinClause,
  OrderClause,
  PhenomenaCall,
  Select,
  SelectItem,
  TableClause,
  WindowClause,
} from './tree.ts';

export class SelectGrammar extends ExpressionGrammar {
  #sql = '';

  constructor() {
    super();
    this.performSelfAnalysis();
  }

  readonly statement = this.RULE('statement', (sql: string): Select => {
    this.#sql = sql;
    this.depth = 0;

    const select = this.SUBRULE(this.select);
    this.OPTION(() => this.CONSUME(T.Semicolon));
    this.CONSUME(EOF);
    return select;
  });

  private readonly select: () => Select = this.RULE('select', (): Select => {
    this.CONSUME(T.Select);
    const distinct = this.OPTION(() => this.CONSUME(T.Distinct)) !== undefined;
    const items: SelectItem[] = [];
    this.AT_LEAST_ONE_SEP({ SEP: T.Comma, DEF: () => items.push(this.SUBRULE(this.item)) });

    this.CONSUME(T.From);
    const from = this.SUBRULE(this.table);
    const joins: JoinClause[] = [];
    this.MANY(() => joins.push(this.SUBRULE(this.join)));

    const where = this.OPTION2(() => {
      this.CONSUME(T.Where);
      return this.SUBRULE(this.expression);
    });
    const groupBy = this.OPTION3(() => {
      this.CONSUME(T.Group);
      this.CONSUME(T.By);
      return this.SUBRULE(this.expressionList);
    });
    const having = this.OPTION4(() => {
      this.CONSUME(T.Having);
      return this.SUBRULE2(this.expression);
    });

    const orderBy: OrderClause[] = [];
    this.OPTION5(() => {
      this.CONSUME(T.Order);
      this.CONSUME2(T.By);
      this.AT_LEAST_ONE_SEP2({ SEP: T.Comma, DEF: () => orderBy.push(this.SUBRULE(this.order)) });
    });
    const limit = this.OPTION6(() => {
      const { startOffset: offset } = this.CONSUME(T.Limit);
      const count = this.CONSUME(T.Numeral);
      return this.ACTION(() => ({ count: countOf(count, 0), offset }));
    });
    return { distinct, items, from, joins, where, groupBy: groupBy ?? [], having, orderBy, limit };
  });

  private readonly item = this.RULE(
    'item',
    (): SelectItem =>
      this.OR([
        {
          GATE: () => tokenMatcher(this.LA(1), T.Star) || this.#isTableStar(),
          ALT: (): SelectItem => {
            const table = this.OPTION(() => {
              const name = this.SUBRULE(this.identifier);
              this.CONSUME(T.Dot);
              return name;
            });
            return { kind: 'star', table, offset: this.CONSUME(T.Star).startOffset };
          },
        },
        {
          ALT: (): SelectItem => {
            const start = this.ACTION(() => this.LA(1).startOffset);
            const syntax = this.SUBRULE(this.expression);
            const text = this.ACTION(() =>
              this.#sql.slice(start, this.LA(0).startOffset + this.LA(0).image.length),
            );
            return {
              kind: 'expression',
              syntax,
              text,
              alias: this.OPTION2(() => this.SUBRULE(this.alias)),
            };
          },
        },
      ]),
  );

  #isTableStar(): boolean {
    return tokenMatcher(this.LA(2), T.Dot) && tokenMatcher(this.LA(3), T.Star);
  }

  private readonly alias = this.RULE('alias', (): Identifier => {
    this.OPTION(() => this.CONSUME(T.As));
    return this.SUBRULE(this.identifier);
  });

  private readonly table = this.RULE('table', (): TableClause => {
    const offset = this.ACTION(() => this.LA(1).startOffset);
    const source = this.OR<TableClause['source']>([
      { ALT: () => this.SUBRULE(this.phenomena) },
      { ALT: () => this.SUBRULE(this.relation) },
    ]);

    const before = this.OPTION(() => this.SUBRULE(this.window));
    const alias = this.OPTION2(() => this.SUBRULE(this.alias));
    const after = this.OPTION3({ GATE: () => !before, DEF: () => this.SUBRULE2(this.window) });
    return { source, window: before ?? after, alias, offset };
  });

  private readonly relation = this.RULE('relation', (): Identifier | Select =>
    this.OR<Identifier | Select>([
      { ALT: () => this.SUBRULE(this.identifier) },
      {
        ALT: () => {
          this.CONSUME(T.Open);
          const select = this.nested(() => this.SUBRULE(this.select));
          this.CONSUME(T.Close);
          return select;
        },
      },
    ]),
  );

  private readonly phenomena = this.RULE('phenomena', (): PhenomenaCall => {
    const { startOffset: offset } = this.CONSUME(T.Phenomena);
    this.CONSUME(T.Open);
    const input = this.SUBRULE(this.relation);

    const args: PhenomenaCall['args'][number][] = [];
    this.MANY(() => {
      this.CONSUME(T.Comma);
      const name = this.SUBRULE(this.identifier);
      this.CONSUME(T.Arrow);
      args.push({ name, syntax: this.SUBRULE(this.expression) });
    });
    this.CONSUME(T.Close);
    return { input, args, offset };
  });

  private readonly window = this.RULE('window', (): WindowClause => {
    const { startOffset: offset } = this.CONSUME(T.OpenBracket);
    const window = this.OR<WindowClause>([
      {
        ALT: () => {
          this.CONSUME(T.Range);
          const rangeMs = this.SUBRULE(this.duration);
          const slideMs = this.OPTION(() => {
            this.CONSUME(T.Slide);
            return this.SUBRULE2(this.duration);
          });
          return slideMs === undefined
            ? { kind: 'range', rangeMs, offset }
            : { kind: 'slide', rangeMs, slideMs, offset };
        },
      },
      {
        ALT: () => {
          this.CONSUME(T.Rows);
          const count = this.CONSUME(T.Numeral);
          return this.ACTION(() => ({ kind: 'rows', count: countOf(count, 1), offset }));
        },
      },
      {
        ALT: () => {
          this.CONSUME(T.Latest);
          this.CONSUME(T.By);
          return { kind: 'latest', keys: this.SUBRULE(this.expressionList), offset };
        },
      },
      { ALT: () => this.CONSUME(T.Unbounded) && { kind: 'unbounded', offset } },
      { ALT: () => this.CONSUME(T.Now) && { kind: 'now', offset } },
    ]);
    this.CONSUME(T.CloseBracket);
    return window;
  });

  private readonly join = this.RULE(
    'join',
    (): JoinClause =>
      this.OR([
        {
          ALT: (): JoinClause => {
            this.OR2([
              { ALT: () => this.CONSUME(T.Comma) },
              { ALT: () => this.CONSUME(T.Cross) && this.CONSUME(T.Join) },
            ]);
            return { table: this.SUBRULE(this.table), outer: false, on: undefined, using: [] };
          },
        },
        { ALT: () => this.SUBRULE(this.conditionalJoin) },
      ]),
  );

  private readonly conditionalJoin = this.RULE('conditionalJoin', (): JoinClause => {
    const kind = this.OPTION(() =>
      this.OR([
        { ALT: () => this.CONSUME(T.Inner) },
        {
          ALT: () => {
            const left = this.CONSUME(T.Left);
            this.OPTION2(() => this.CONSUME(T.Outer));
            return left;
          },
        },
      ]),
    );
    this.CONSUME(T.Join);
    const table = this.SUBRULE(this.table);

    const using: Identifier[] = [];
    const on = this.OR2([
      { ALT: () => this.CONSUME(T.On) && this.SUBRULE(this.expression) },
      {
        ALT: () => {
          this.CONSUME(T.Using);
          this.CONSUME(T.Open);
          this.AT_LEAST_ONE_SEP({
            SEP: T.Comma,
            DEF: () => using.push(this.SUBRULE(this.identifier)),
          });
          this.CONSUME(T.Close);
          return undefined;
        },
      },
    ]);
    return { table, outer: kind?.tokenType === T.Left, on, using };
  });

  private readonly order = this.RULE('order', (): OrderClause => {
    const syntax = this.SUBRULE(this.expression);
    const direction = this.OPTION(() =>
      this.OR([{ ALT: () => this.CONSUME(T.Asc) }, { ALT: () => this.CONSUME(T.Desc) }]),
    );
    const nulls = this.OPTION2(() => {
      this.CONSUME(T.Nulls);
      return this.OR2([{ ALT: () => this.CONSUME(T.First) }, { ALT: () => this.CONSUME(T.Last) }]);
    });
    return {
      syntax,
      descending: direction?.tokenType === T.Desc,
      nullsFirst: nulls?.tokenType === T.First,
    };
  });
}
