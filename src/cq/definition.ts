// What a CQ is: its fields, checked and brought into one plain shape.
import { z } from 'zod';
import { PeercqError } from '../runtime/errors.ts';
import { formatDuration, parseDuration, readDuration } from './duration.ts';
import { Field, isMapping } from './fields.ts';
import { DEFINITION_MAX_BYTES, TIMEOUT_MAX_MS } from './limits.ts';
import { derivedName, readName } from './naming.ts';
import { type Environment, fillIn, Resolver } from './placeholders.ts';
import { parseSchedule, parseTimezone } from './schedule.ts';
import { readSource, SOURCE_FIELDS, sourceSchema } from './source.ts';
import { parseStop } from './stop.ts';
import { checkTarget, type Target, targetSchema } from './target.ts';
import { parseTemplate } from './template.ts';
import { compileTrigger } from './trigger.ts';

export { DefinitionError } from './fields.ts';

/** What every kind of CQ has. */
const commonSchema = z.strictObject({
  name: z.string(),
  notify: z.array(targetSchema),
  stop: z.string().optional(),
  /** The names of the only peers that may execute it. */
  on: z.array(z.string()).optional(),
  /** The value of each placeholder in the other fields. */
  secrets: z.record(z.string(), z.string()).optional(),
});

const watchSchema = sourceSchema.extend({
  when: z.string(),
  every: z.string(),
  timezone: z.string().optional(),
  timeout: z.string().optional(),
  cooldown: z.string().optional(),
  rearm: z.string().optional(),
  query: sourceSchema.optional(),
});

/** The shape alone, for the wire. What the fields say is checked by `parseDefinition`. */
export const definitionSchema = commonSchema.extend(watchSchema.shape);

export type Definition = z.infer<typeof definitionSchema>;

type CommonFields = z.infer<typeof commonSchema>;
type WatchFields = z.infer<typeof watchSchema>;
type Fields = Map<string, Field>;

const DEFINITION_FIELDS = Object.keys(definitionSchema.shape);
const TARGET_FIELDS = Object.keys(targetSchema.shape);

/** Throws a DefinitionError. Its own result passes through it unchanged. */
export function parseDefinition(input: unknown): Definition {
  return parseWithEnvironment(input, {});
}

/** As `parseDefinition`, taking from the environment each secret that the input does not give. */
export function parseWithEnvironment(input: unknown, environment: Environment): Definition {
  const root = new Field(input);
  const fields = root.record(DEFINITION_FIELDS);
  const resolver = new Resolver(fields.get('secrets'), environment);

  const watch = readWatch(root, fields, resolver);
  const nameField = fields.get('name');
  const name = nameField ? readName(nameField) : derivedName(watch, watch.when);
  const definition: Definition = { name, ...watch, ...readCommon(fields, resolver) };

  if (Buffer.byteLength(JSON.stringify(definition)) > DEFINITION_MAX_BYTES) {
    throw root.mistake(
      `A CQ's definition is at most ${DEFINITION_MAX_BYTES / 1024}KB. Shorten its body or templates.`,
    );
  }
  return definition;
}

/** Reads last, since it gathers the secrets of all fields. */
function readCommon(fields: Fields, resolver: Resolver): Omit<CommonFields, 'name'> {
  const targets = fields.get('notify')?.list() ?? [];
  const notify = targets.map((target) => readTarget(target, resolver));
  const stopField = fields.get('stop');
  const stop = stopField && resolver.checked(stopField, parseStop);
  const on = [...new Set(fields.get('on')?.list().map(readName))];
  const { secrets } = resolver;

  return {
    notify,
    ...(stop && { stop }),
    ...(on.length > 0 && { on }),
    ...(secrets && { secrets }),
  };
}

function readWatch(root: Field, fields: Fields, resolver: Resolver): WatchFields {
  const watch: WatchFields = {
    ...readSource(root, fields, resolver),
    when: 'changes',
    every: '1m',
  };
  const resolved = (text: string): string => fillIn(text, resolver.secrets);

  // In this order, since a check may use the fields before it.
  const checks = [
    ['when', (when: string) => compileTrigger({ when })],
    ['rearm', (rearm: string) => compileTrigger({ when: resolved(watch.when), rearm })],
    ['cooldown', parseDuration],
    ['timeout', checkTimeout],
    ['every', parseSchedule],
    ['timezone', (zone: string) => checkTimezone(zone, resolved(watch.every))],
  ] as const;

  for (const [name, check] of checks) {
    const field = fields.get(name);
    if (field !== undefined) watch[name] = resolver.checked(field, check).trim();
  }

  const query = fields.get('query');
  if (query !== undefined) {
    watch.query = readSource(query, recordOr(query, 'source', SOURCE_FIELDS), resolver);
  }
  return watch;
}

function readTarget(field: Field, resolver: Resolver): Target {
  const fields = recordOr(field, 'url', TARGET_FIELDS);
  const [urlField, secret, template] = ['url', 'secret', 'template'].map((name) =>
    fields.get(name),
  );
  if (urlField === undefined) {
    throw field.mistake('The field url is missing. Add where the notifications should go.');
  }

  const url = resolver.resolve(urlField);
  return {
    url: resolver.checked(urlField, () => checkTarget({ url })).trim(),
    ...(secret && {
      secret: resolver.checked(secret, (text) => checkTarget({ url, secret: text })),
    }),
    ...(template && { template: resolver.checked(template, parseTemplate) }),
  };
}

/** A lone URL may stand for the fields that it is the main one of. */
function recordOr(field: Field, main: string, known: readonly string[]): Fields {
  return isMapping(field.value) ? field.record(known) : new Map([[main, field]]);
}

function checkTimeout(text: string): void {
  const timeoutMs = parseDuration(text);
  if (timeoutMs > 0 && timeoutMs <= TIMEOUT_MAX_MS) return;

  const most = formatDuration(TIMEOUT_MAX_MS);
  throw new PeercqError('invalid', `The timeout must be more than 0 and at most ${most}.`);
}

function checkTimezone(zone: string, every: string): void {
  if (readDuration(every) === undefined) {
    parseSchedule(every, zone.trim());
    return;
  }

  parseTimezone(zone.trim());
  throw new PeercqError(
    'invalid',
    'A time zone needs a cron expression in every, such as "0 9 * * *". Add one, or remove the zone.',
  );
}
