// The fields of a stream CQ: its streams, its SQL and the settings of its operators.
import { z } from 'zod';
import { PeercqError } from '../../runtime/errors.ts';
import { Memo } from '../../runtime/memo.ts';
import type { Plan } from '../../sql/plan/plan.ts';
import { planQuery } from '../../sql/planner.ts';
import { parseDuration } from '../../values/duration.ts';
import { DATE_ORDERS, TIME_UNITS } from '../../values/time.ts';
import { type Field, recordOr } from '../fields.ts';
import { IDLE_MIN_MS } from '../limits.ts';
import { placeholdersIn, type SecretResolver } from '../placeholders.ts';
import { pollingSchema, readPolling } from '../watch/polling.ts';
import { readHeaders, readSource, SOURCE_FIELDS, sourceSchema } from '../watch/source.ts';
import { preferenceProblem } from './phenomena-checks.ts';
import { choiceOf, parseSettings, SETTINGS, type SettingField } from './query-settings.ts';
import { spatialSettingProblem } from './spatial-checks.ts';
import { publishedNameOf, schemeOf, socketRequestOf } from './stream-source.ts';

const optionalText = (help: string): z.ZodOptional<z.ZodString> =>
  z.string().optional().describe(help);

const timingSchema = z.strictObject({
  time: optionalText("The field with a row's time. The default is the time of its arrival."),
  'time-unit': optionalText('The unit of times that are numbers: s, ms, us or ns.'),
  'date-order': optionalText('How to read 01/02/2024: dmy or mdy.'),
  lateness: optionalText('How far out of time order a row may come. The default is 0s.'),
  idle: optionalText('How long the query waits for this stream when it is silent. Default: 1m.'),
});

/** A stream that has `every` is polled. */
const inputSchema = sourceSchema
  .partial({ item: true })
  .extend(pollingSchema.partial().shape)
  .extend(timingSchema.shape);

const settingsShape: Record<SettingField, z.ZodOptional<z.ZodString>> = Object.assign(
  Object.create(null),
  ...SETTINGS.map(({ field, help }) => ({
    [field]: optionalText(`${help.charAt(0).toUpperCase()}${help.slice(1)}.`),
  })),
);

export const streamSchema = z.strictObject({
  streams: z.record(z.string(), inputSchema).describe('Each stream of the query, by its name.'),
  sql: z.string().describe('A SELECT, with a window such as [RANGE 5m] after each stream.'),
  ...settingsShape,
});

export type InputFields = z.infer<typeof inputSchema>;
export type StreamFields = z.infer<typeof streamSchema>;

type TimingFields = z.infer<typeof timingSchema>;
type Fields = Map<string, Field>;

const INPUT_FIELDS = Object.keys(inputSchema.shape);
const POLLED_FIELDS = [...SOURCE_FIELDS, ...Object.keys(pollingSchema.shape)];

const plans = new Memo<Plan>();

/** Throws a SyntaxMistake. */
export function sharedPlan(sql: string, streams: readonly string[]): Plan {
  const names = streams.toSorted();
  return plans.get(JSON.stringify([sql, names]), () => planQuery(sql, names));
}

export function readStreamFields(
  root: Field,
  fields: Fields,
  resolver: SecretResolver,
): StreamFields {
  const [streamsField, sqlField] = [fields.get('streams'), fields.get('sql')];
  if (sqlField === undefined) {
    throw root.mistake('The field sql is missing. Add the query, as in "sql: SELECT * FROM s".');
  }

  const named = [...(streamsField?.entriesAsTyped() ?? [])];
  if (named.length === 0) {
    throw (streamsField ?? root).mistake(
      'No stream is given. Name each stream of the query, as in "streams: { orders: stream:orders }".',
    );
  }

  const streams = Object.fromEntries(
    named.map(([name, field]) => [checkName(name, field), readInput(field, resolver)]),
  );
  const read: StreamFields = { streams, sql: readSql(sqlField, Object.keys(streams), resolver) };

  for (const { field: name, parse } of SETTINGS) {
    const field = fields.get(name);
    if (field !== undefined) read[name] = resolver.checked(field, parse).trim();
  }

  const settings = parseSettings((name) => {
    const field = fields.get(name);
    return field && resolver.resolve(field).trim();
  });
  const plan = sharedPlan(resolver.resolve(sqlField), Object.keys(streams));
  const problem = spatialSettingProblem(plan, settings) ?? preferenceProblem(plan, settings);
  if (problem) throw (fields.get(problem.field) ?? root).mistake(problem.message);
  return read;
}

function checkName(name: string, field: Field): string {
  if (name !== '' && name !== '__proto__' && !/[\p{Cc}\p{Surrogate}]/u.test(name)) return name;
  throw field.mistake('This cannot name a stream. Use a word such as orders.');
}

function readSql(field: Field, streams: readonly string[], resolver: SecretResolver): string {
  const text = field.text();
  const [variable] = placeholdersIn(text);
  if (variable !== undefined) {
    throw field.mistake(
      `SQL cannot hold a placeholder, since its plan is shown. Write the value out or, if you mean the text itself, write $\${${variable}}.`,
      text.indexOf(`\${${variable}}`),
    );
  }
  return resolver.checked(field, (sql) => sharedPlan(sql, streams)).trim();
}

function readInput(parent: Field, resolver: SecretResolver): InputFields {
  const fields = recordOr(parent, 'source', INPUT_FIELDS);
  return { ...readOrigin(parent, fields, resolver), ...readTiming(fields, resolver) };
}

function readOrigin(parent: Field, fields: Fields, resolver: SecretResolver): InputFields {
  const sourceField = fields.get('source');
  if (sourceField === undefined || sourceField.value === null) {
    throw parent.mistake('The field source is missing. Add one, as in "source: stream:orders".');
  }

  const scheme = schemeOf(resolver.resolve(sourceField)) ?? '';
  const takesOnly = (what: string, allowed: readonly string[], remedy = 'Remove it.'): void => {
    for (const name of POLLED_FIELDS) {
      const field = name === 'source' || allowed.includes(name) ? undefined : fields.get(name);
      if (field !== undefined) throw field.mistake(`${what} takes no ${name}. ${remedy}`);
    }
  };

  if (scheme === 'stream') {
    takesOnly('A published stream', []);
    return { source: resolver.checked(sourceField, publishedNameOf).trim() };
  }

  if (/^(?:mqtt|ws)s?$/.test(scheme)) {
    if (scheme.startsWith('ws')) takesOnly('A WebSocket', ['headers']);
    else takesOnly('An MQTT topic', []);

    const source = resolver.checked(sourceField, socketRequestOf).trim();
    const headers = fields.get('headers');
    return { source, ...(headers && { headers: readHeaders(headers, resolver) }) };
  }

  if (!['http', 'https', 'tcp', 'peercq', 'file'].includes(scheme)) {
    throw sourceField.mistake(
      'A source is stream:NAME, or a URL that starts with mqtt://, mqtts://, ws://, wss://, http://, https:// or tcp://. To send a file, use publish.',
      0,
    );
  }

  if (!scheme.startsWith('http') || fields.has('item') || fields.has('every')) {
    return { ...readSource(parent, fields, resolver), ...readPolling(fields, resolver) };
  }

  takesOnly(
    'A source of server-sent events',
    ['method', 'headers', 'body'],
    'Remove it, or add item and every to poll the source.',
  );
  const { item: _item, ...events } = readSource(parent, fields, resolver);
  return events;
}

function readTiming(fields: Fields, resolver: SecretResolver): TimingFields {
  const needsTime = (): void => {
    if (fields.has('time')) return;
    throw new PeercqError('invalid', "This needs time, the field with a row's time. Add it.");
  };
  const checks = [
    ['time', checkTimeField],
    ['time-unit', (text: string) => choiceOf(text, TIME_UNITS) && needsTime()],
    ['date-order', (text: string) => choiceOf(text, DATE_ORDERS) && needsTime()],
    ['lateness', parseDuration],
    ['idle', checkIdle],
  ] as const;

  const timing: TimingFields = {};
  for (const [name, check] of checks) {
    const field = fields.get(name);
    if (field !== undefined) timing[name] = resolver.checked(field, check).trim();
  }
  return timing;
}

function checkTimeField(text: string): void {
  if (text.trim() !== '') return;
  throw new PeercqError('invalid', "Name the field with a row's time, or leave this out.");
}

function checkIdle(text: string): void {
  if (parseDuration(text) >= IDLE_MIN_MS) return;
  throw new PeercqError('invalid', `A stream is waited for at least ${IDLE_MIN_MS}ms. Raise it.`);
}
