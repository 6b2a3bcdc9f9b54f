// Checks the options of `peercq run`, and plans its query.
import { parseSettings, type QuerySettings } from '../../src/cq/stream/query-settings.ts';
import { PeercqError, SyntaxMistake } from '../../src/runtime/errors.ts';
import { required } from '../../src/runtime/invariant.ts';
import type { Plan } from '../../src/sql/plan/plan.ts';
import { planQuery, pointAt } from '../../src/sql/planner.ts';
import { didYouMean } from '../../src/sql/suggestions.ts';
import { parseDuration } from '../../src/values/duration.ts';
import { decimalMarkOf } from '../../src/values/number.ts';
import type { DateOrder, TimeUnit } from '../../src/values/time.ts';
import type { ReaderConfig } from './input/row-reader.ts';
import { SORT_MEMORY_SHARE, SORT_MIN_BYTES } from './limits.ts';
import type { FormatName } from './output/formats.ts';

export interface RunOptions {
  readonly stream?: readonly string[];
  readonly time?: readonly string[];
  readonly timeUnit?: TimeUnit;
  readonly dateOrder?: DateOrder;
  readonly lateness?: string;
  readonly charset?: string;
  readonly locale?: string;
  readonly format?: FormatName;
  readonly final?: boolean;
  readonly explain?: boolean;
  readonly json?: boolean;
}

export function planOrThrow(sql: string, streams?: readonly string[]): Plan {
  try {
    return planQuery(sql, streams);
  } catch (error) {
    throw error instanceof SyntaxMistake ? new PeercqError('invalid', pointAt(sql, error)) : error;
  }
}

export function locationsOf({ stream = [] }: RunOptions): Map<string, string> {
  const usage =
    'Write --stream NAME=FILE for each stream of the query, as in --stream orders=orders.csv.';
  if (stream.length === 0) throw new PeercqError('invalid', `No stream is given. ${usage}`);

  const locations = new Map<string, string>();
  for (const option of stream) {
    const [, name, location] = /^([^=:/]+)=(.+)$/s.exec(option) ?? [];
    if (!name || !location) throw new PeercqError('invalid', `${option} names no stream. ${usage}`);
    if (locations.has(name)) throw new PeercqError('invalid', `The stream ${name} is given twice.`);
    locations.set(name, location);
  }

  if ([...locations.values()].filter((location) => location === '-').length > 1) {
    throw new PeercqError(
      'invalid',
      'Only one stream can read standard input. A query may read it twice, under two aliases.',
    );
  }
  return locations;
}

export function latenessOf({ lateness }: RunOptions): number {
  return lateness === undefined ? 0 : parseDuration(lateness);
}

/** Commander, like the library, has --max-speed as maxSpeed. */
export function optionNameOf(field: string): string {
  return field.replace(/-(\w)/g, (_, letter: string) => letter.toUpperCase());
}

export function settingsOf(options: object): QuerySettings {
  const given = new Map(Object.entries(options));
  return parseSettings((field) => given.get(optionNameOf(field))?.toString());
}

export function configsOf(
  plan: Plan,
  locations: ReadonlyMap<string, string>,
  options: RunOptions,
  memoryBytes: number,
): ReaderConfig[] {
  const { charset, locale, timeUnit: unit, dateOrder } = options;
  checkLocale(locale);

  const fields = timeFieldsOf(options, [...locations.keys()]);
  const sortMaxBytes = Math.max(
    SORT_MIN_BYTES,
    (SORT_MEMORY_SHARE * memoryBytes) / plan.streams.length,
  );
  return plan.streams.map((stream) => {
    const field = fields.get(stream) ?? fields.get('');
    return {
      stream,
      location: required(locations.get(stream), 'the location of a planned stream'),
      time: field ? { field, unit, dateOrder } : undefined,
      takesPipeLive: options.lateness !== undefined || plan.timing === 'none',
      charset,
      locale,
      flags: { ...options },
      sortMaxBytes,
    };
  });
}

export function checkLocale(locale: string | undefined): void {
  if (locale === undefined || decimalMarkOf(locale)) return;
  throw new PeercqError(
    'invalid',
    `${locale} is not a known locale. Use a language tag such as en, de or pt-BR.`,
  );
}

/** By stream. The field for all other streams is under the empty name. */
function timeFieldsOf({ time = [] }: RunOptions, streams: readonly string[]): Map<string, string> {
  const fields = new Map<string, string>();
  for (const option of time) {
    const [, name = '', field = ''] = /^(?:([^=]+)=)?(.*)$/s.exec(option) ?? [];
    if (name !== '' && !streams.includes(name)) {
      const hint = didYouMean(name, streams) ?? `The streams are ${streams.join(', ')}.`;
      throw new PeercqError('invalid', `--time ${option} names no stream. ${hint}`);
    }
    if (fields.has(name)) {
      throw new PeercqError(
        'invalid',
        '--time is given twice for one stream. Write --time NAME=FIELD for each.',
      );
    }
    fields.set(name, field);
  }
  return fields;
}
