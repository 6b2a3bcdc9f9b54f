// The settings of a stream query's operators. Each entry of the table is at once a field of a
// definition, an option of `run` and a member of QuerySettings. The CLI loads it at every start.
import { PeercqError } from '../runtime/errors.ts';
import { parseSize } from './duration.ts';

export interface Setting<T = unknown> {
  /** In a definition, and after two hyphens as an option. */
  readonly field: string;
  /** What `--help` calls its value. */
  readonly argument: string;
  readonly help: string;
  /** Whether saved state stops fitting when it changes, so that the query starts afresh. */
  readonly shapesState: boolean;
  /** Gives the default for undefined. Throws a PeercqError. */
  parse(text?: string): T;
}

const OVERFLOWS = ['spill', 'shed', 'fail'] as const;
const EVICTIONS = ['auto', 'oldest', 'pattern', 'frequency'] as const;

const TABLE = {
  memoryBytes: {
    field: 'memory',
    argument: 'size',
    help: "the most that the query's state may take",
    shapesState: false,
    parse: (text = '64MB'): number => parseSize(text),
  },
  overflow: {
    field: 'overflow',
    argument: 'policy',
    help: 'what happens beyond that: spill (the default), shed or fail',
    shapesState: true,
    parse: (text = 'spill'): (typeof OVERFLOWS)[number] => choiceOf(text, OVERFLOWS),
  },
  eviction: {
    field: 'eviction',
    argument: 'policy',
    help: 'the rows that shed gives up first: auto (the default), oldest, pattern or frequency',
    shapesState: true,
    parse: (text = 'auto'): (typeof EVICTIONS)[number] => choiceOf(text, EVICTIONS),
  },
  uniqueKeys: {
    field: 'join-keys',
    argument: 'kind',
    help: 'repeating (the default), or unique in each stream, so that shed frees matched rows',
    shapesState: true,
    parse: (text = 'repeating'): boolean => choiceOf(text, ['repeating', 'unique']) === 'unique',
  },
} as const satisfies Record<string, Setting>;

type Table = typeof TABLE;

export type QuerySettings = { readonly [Key in keyof Table]: ReturnType<Table[Key]['parse']> };
export type SettingField = Table[keyof Table]['field'];
export type SettingTexts = { [Name in SettingField]?: string };

export const SETTINGS: readonly (Setting & { readonly field: SettingField })[] =
  Object.values(TABLE);

export function parseSettings(textOf: (field: SettingField) => string | undefined): QuerySettings {
  const entries = Object.entries(TABLE).map(([key, { field, parse }]) => [
    key,
    parse(textOf(field)),
  ]);
  return Object.fromEntries(entries);
}

/** The part of the settings that saved state depends on. */
export function stateShapeOf(settings: QuerySettings): Record<string, unknown> {
  const table: Readonly<Record<string, Setting>> = TABLE;
  return Object.fromEntries(Object.entries(settings).filter(([key]) => table[key]?.shapesState));
}

export function choiceOf<Choice extends string>(text: string, choices: readonly Choice[]): Choice {
  const choice = choices.find((known) => known === text.trim().toLowerCase());
  if (choice !== undefined) return choice;

  const listed = `${choices.slice(0, -1).join(', ')} or ${choices.at(-1)}`;
  throw new PeercqError('invalid', `${JSON.stringify(text)} is not a choice. Write ${listed}.`);
}
