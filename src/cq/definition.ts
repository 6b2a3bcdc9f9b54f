// What a CQ is: its fields, checked and brought into one plain shape.
import { z } from 'zod';
import { parseDuration } from '../values/duration.ts';
import { DefinitionError, Field, isMapping, recordOr } from './fields.ts';
import { DEFINITION_MAX_BYTES } from './limits.ts';
import { derivedName, derivedStreamName, readName } from './naming.ts';
import { type Environment, fillIn, SecretResolver } from './placeholders.ts';
import { parseStop } from './stop.ts';
import { readStreamFields, streamSchema } from './stream/stream-fields.ts';
import { checkTarget, type Target, targetSchema } from './targets/target.ts';
import { parseTemplate } from './targets/template.ts';
import { pollingSchema, readPolling } from './watch/polling.ts';
import { readSource, SOURCE_FIELDS, sourceSchema } from './watch/source.ts';
import { compileTrigger } from './watch/trigger.ts';

export { DefinitionError };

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
  ...pollingSchema.shape,
  cooldown: z.string().optional(),
  rearm: z.string().optional(),
  query: sourceSchema.optional(),
});

const watchDefinitionSchema = commonSchema.extend(watchSchema.shape);
const streamDefinitionSchema = commonSchema.extend(streamSchema.shape);

/** The shape alone, for the wire. What the fields say is checked by `parseDefinition`. */
export const definitionSchema = z.union([watchDefinitionSchema, streamDefinitionSchema]);

export type WatchDefinition = z.infer<typeof watchDefinitionSchema>;
export type StreamDefinition = z.infer<typeof streamDefinitionSchema>;
export type Definition = WatchDefinition | StreamDefinition;

type CommonFields = z.infer<typeof commonSchema>;
type WatchFields = z.infer<typeof watchSchema>;
type Fields = Map<string, Field>;

const WATCH_FIELDS = Object.keys(watchDefinitionSchema.shape);
const STREAM_FIELDS = Object.keys(streamDefinitionSchema.shape);
const TARGET_FIELDS = Object.keys(targetSchema.shape);

export function isStream(definition: Definition): definition is StreamDefinition {
  return 'sql' in definition;
}

/** Throws a DefinitionError. Parsing a parsed definition again changes nothing. */
export function parseDefinition(input: unknown): Definition {
  return parseWithEnvironment(input, {});
}

/** As `parseDefinition`, taking from the environment each secret that the input does not give. */
export function parseWithEnvironment(input: unknown, environment: Environment): Definition {
  const root = new Field(input);
  const isQuery = meansStream(input);
  const fields = root.record(isQuery ? STREAM_FIELDS : WATCH_FIELDS);
  const resolver = new SecretResolver(fields.get('secrets'), environment);

  const own = isQuery
    ? readStreamFields(root, fields, resolver)
    : readWatch(root, fields, resolver);
  const nameField = fields.get('name');
  const name = nameField
    ? readName(nameField)
    : 'sql' in own
      ? derivedStreamName(own)
      : derivedName(own, own.when);
  const definition: Definition = { name, ...own, ...readCommon(fields, resolver) };

  if (Buffer.byteLength(JSON.stringify(definition)) > DEFINITION_MAX_BYTES) {
    throw root.mistake(
      `A CQ's definition is at most ${DEFINITION_MAX_BYTES / 1024}KB. Shorten its body or templates.`,
    );
  }
  return definition;
}

/** As `parseWithEnvironment`, for input that can only be a watch. */
export function parseWatch(input: unknown, environment: Environment = {}): WatchDefinition {
  const definition = parseWithEnvironment(input, environment);
  if (!isStream(definition)) return definition;
  throw new DefinitionError('This is a stream query. Give a watch, which has a source.', []);
}

function meansStream(input: unknown): boolean {
  return (
    isMapping(input) &&
    Object.keys(input).some(
      (name) => /^\s*(?:sql|streams)\s*$/i.test(name) && input[name] !== undefined,
    )
  );
}

/** Call it after the other fields are read, because it returns the secrets of them all. */
function readCommon(fields: Fields, resolver: SecretResolver): Omit<CommonFields, 'name'> {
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

function readWatch(root: Field, fields: Fields, resolver: SecretResolver): WatchFields {
  const { source, ...sourceFields } = readSource(root, fields, resolver);
  const watch: WatchFields = {
    source,
    ...sourceFields,
    when: 'changes',
    ...readPolling(fields, resolver),
  };
  const resolved = (text: string): string => fillIn(text, resolver.secrets);

  // In this order, since a check may use the fields before it.
  const checks = [
    ['when', (when: string) => compileTrigger({ when })],
    ['rearm', (rearm: string) => compileTrigger({ when: resolved(watch.when), rearm })],
    ['cooldown', parseDuration],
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

function readTarget(field: Field, resolver: SecretResolver): Target {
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
