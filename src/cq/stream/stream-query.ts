// A stream CQ made ready to run: secrets filled in, its SQL planned, and its inputs told apart.
import { canonicalJson, hashOf } from '../../runtime/hash.ts';
import { Memo } from '../../runtime/memo.ts';
import type { Plan } from '../../sql/plan/plan.ts';
import { parseDuration } from '../../values/duration.ts';
import { DATE_ORDERS, TIME_UNITS } from '../../values/time.ts';
import type { StreamDefinition } from '../definition.ts';
import { DEFAULT_IDLE_MS } from '../limits.ts';
import { fillIn, type Secrets } from '../placeholders.ts';
import { parseStop, type Stop } from '../stop.ts';
import type { Target } from '../targets/target.ts';
import type { SourceRequest } from '../watch/reading.ts';
import { headersOf, requestOf } from '../watch/source.ts';
import { compilePoll, type Poll, targetsOf } from '../watch/watch.ts';
import { choiceOf, parseSettings, type QuerySettings, stateShapeOf } from './query-settings.ts';
import { type InputFields, sharedPlan } from './stream-fields.ts';
import { publishedNameOf, schemeOf, socketRequestOf } from './stream-source.ts';
import type { TimeFormat } from './stream-time.ts';

export { timeOfRow } from './stream-time.ts';

export type StreamSource =
  | { readonly kind: 'published'; readonly stream: string }
  | { readonly kind: 'live'; readonly request: SourceRequest }
  | { readonly kind: 'polled'; readonly poll: Poll };

export interface StreamInput {
  readonly name: string;
  /** Within one account, equal for inputs that give the same rows with the same times. */
  readonly key: string;
  readonly time?: TimeFormat;
  readonly latenessMs: number;
  /** How long it may be silent before the query stops waiting for it. */
  readonly idleMs: number;
  readonly source: StreamSource;
}

export interface StreamQuery {
  readonly plan: Plan;
  readonly settings: QuerySettings;
  /** Those that the SQL reads, in the order of the plan's streams. */
  readonly inputs: readonly StreamInput[];
  readonly targets: readonly Target[];
  readonly stop?: Stop;
  /** Saved state fits the query for as long as this stays the same. */
  readonly basis: string;
}

const queries = new Memo<StreamQuery>();

/** The definition must have passed `parseDefinition`, and still have its secrets. */
export function compileStream(definition: StreamDefinition): StreamQuery {
  const { name: _name, ...rest } = definition;
  return queries.get(JSON.stringify(rest), () => compile(definition));
}

function compile(definition: StreamDefinition): StreamQuery {
  const { streams, sql, stop, secrets } = definition;
  const plan = sharedPlan(fillIn(sql), Object.keys(streams));
  const settings = parseSettings((field) => filled(definition[field], secrets));
  const inputs = plan.streams.flatMap((name) => {
    const fields = streams[name];
    return fields ? [inputOf(name, fields, secrets)] : [];
  });

  const shapes = inputs.map(({ name, key, latenessMs }) => [name, key, latenessMs]);
  return {
    plan,
    settings,
    inputs,
    targets: targetsOf(definition),
    stop: stop === undefined ? undefined : parseStop(fillIn(stop, secrets)),
    basis: hashOf('basis', sql, canonicalJson([shapes, stateShapeOf(settings)])).slice(0, 16),
  };
}

function inputOf(name: string, fields: InputFields, secrets: Secrets | undefined): StreamInput {
  const source = sourceOf(fields, secrets);
  const time = timeFormatOf(fields, secrets);
  const [lateness, idle, every, timezone] = [
    fields.lateness,
    fields.idle,
    fields.every,
    fields.timezone,
  ].map((text) => filled(text, secrets));

  const origin =
    source.kind === 'polled'
      ? [source.poll.fetchKey, source.poll.extraction, every, timezone]
      : source;
  return {
    name,
    key: hashOf('input', canonicalJson([origin, time])).slice(0, 32),
    time,
    latenessMs: lateness === undefined ? 0 : parseDuration(lateness),
    idleMs: idle === undefined ? DEFAULT_IDLE_MS : parseDuration(idle),
    source,
  };
}

function sourceOf(fields: InputFields, secrets: Secrets | undefined): StreamSource {
  const { item, every } = fields;
  if (item !== undefined && every !== undefined) {
    return { kind: 'polled', poll: compilePoll({ ...fields, item, every }, secrets) };
  }

  const source = fillIn(fields.source, secrets);
  const scheme = schemeOf(source);
  if (scheme === 'stream') return { kind: 'published', stream: publishedNameOf(source) };

  const request = scheme?.startsWith('http')
    ? requestOf(fields, secrets)
    : socketRequestOf(source, Object.fromEntries(headersOf(fields, secrets)));
  return { kind: 'live', request };
}

function timeFormatOf(fields: InputFields, secrets: Secrets | undefined): TimeFormat | undefined {
  const field = filled(fields.time, secrets);
  if (field === undefined) return undefined;

  const unit = filled(fields['time-unit'], secrets);
  const order = filled(fields['date-order'], secrets);
  return {
    field,
    ...(unit && { unit: choiceOf(unit, TIME_UNITS) }),
    ...(order && { dateOrder: choiceOf(order, DATE_ORDERS) }),
  };
}

function filled(text: string | undefined, secrets: Secrets | undefined): string | undefined {
  return text && fillIn(text, secrets).trim();
}
