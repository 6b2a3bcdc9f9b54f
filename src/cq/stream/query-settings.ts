// The settings of a stream query's operators. Each entry of the table is at once a field of a
// definition, an option of `run` and a member of QuerySettings. The CLI loads it at every start.
import { PeercqError } from '../../runtime/errors.ts';
import { parseSize } from '../../values/duration.ts';
import {
  type Expiry,
  parseExpiries,
  parsePeriod,
  parseShare,
  parseSpeed,
} from './spatial-settings.ts';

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
const JOIN_POLICIES = ['clock', 'incremental', 'hot'] as const;
const SPATIAL_SHEDDINGS = ['objects', 'queries', 'clusters'] as const;
const PREFERENCES = ['widespread', 'confined', 'persistent', 'intermittent', 'old', 'new'] as const;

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
  expiries: {
    field: 'expire',
    argument: 'duration',
    help: 'how long a silent row stays in a LATEST table: 5m, or by stream as in cars=5m',
    shapesState: true,
    parse: (text?: string): readonly Expiry[] | undefined => unlessAbsent(text, parseExpiries),
  },
  batchMs: {
    field: 'batch',
    argument: 'duration',
    help: 'the interval at whose end LATEST tables change, instead of with each row',
    shapesState: true,
    parse: (text?: string): number | undefined => unlessAbsent(text, parsePeriod),
  },
  joinPolicy: {
    field: 'join-policy',
    argument: 'policy',
    help: 'what a geofence tests again: clock, incremental (the default) or hot',
    shapesState: true,
    parse: (text?: string): (typeof JOIN_POLICIES)[number] | undefined =>
      unlessAbsent(text, (given) => choiceOf(given, JOIN_POLICIES)),
  },
  maxMetresPerSecond: {
    field: 'max-speed',
    argument: 'speed',
    help: 'the top speed of fences, such as 120km/h, so that only objects near one are kept',
    shapesState: true,
    parse: (text?: string): number | undefined => unlessAbsent(text, parseSpeed),
  },
  spatialShedding: {
    field: 'spatial-shedding',
    argument: 'kind',
    help: 'what a geofence sheds by: objects (the default), queries or clusters',
    shapesState: true,
    parse: (text?: string): (typeof SPATIAL_SHEDDINGS)[number] | undefined =>
      unlessAbsent(text, (given) => choiceOf(given, SPATIAL_SHEDDINGS)),
  },
  minAccuracy: {
    field: 'min-accuracy',
    argument: 'share',
    help: 'the share of its objects that each fence keeps under shedding, such as 90%',
    shapesState: false,
    parse: (text?: string): number | undefined => unlessAbsent(text, parseShare),
  },
  preference: {
    field: 'prefer',
    argument: 'kind',
    help: 'the phenomena that shed keeps: widespread (the default), confined, persistent, intermittent, old or new',
    shapesState: false,
    parse: (text?: string): (typeof PREFERENCES)[number] | undefined =>
      unlessAbsent(text, (given) => choiceOf(given, PREFERENCES)),
  },
} as const satisfies Record<string, Setting>;

type Table = typeof TABLE;

export type QuerySettings = { readonly [Key in keyof Table]: ReturnType<Table[Key]['parse']> };
export type SettingField = Table[keyof Table]['field'];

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

function unlessAbsent<T>(text: string | undefined, parse: (text: string) => T): T | undefined {
  return text === undefined ? undefined : parse(text);
}

export function choiceOf<Choice extends string>(text: string, choices: readonly Choice[]): Choice {
  const choice = choices.find((known) => known === text.trim().toLowerCase());
  if (choice !== undefined) return choice;

  const listed = `${choices.slice(0, -1).join(', ')} or ${choices.at(-1)}`;
  throw new PeercqError('invalid', `${JSON.stringify(text)} is not a choice. Write ${listed}.`);
}
