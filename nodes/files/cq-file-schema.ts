// A JSON Schema for files of CQs: the schema of a definition, loosened to what people may write.
import { z } from 'zod';
import { definitionSchema } from '../../src/cq/definition.ts';

type Schema = z.core.JSONSchema.JSONSchema;

/** Every other field has a default. */
const NEEDED = ['source', 'url', 'sql', 'streams'];

/** Inside a CQ, a lone URL stands for the fields that have one of these. */
const MAIN = ['source', 'url'];

/** What an editor shows for a field whose schema has no description of its own. */
const HELP: Readonly<Record<string, string>> = {
  name: 'Posting a name again updates that CQ. The default comes from the source.',
  source: 'The URL to read.',
  method: 'The HTTP method. The default is GET, or POST with a body.',
  headers: 'Request headers, by name or as lines of "Name: value".',
  body: 'The request body: text, or fields that are sent as JSON.',
  item: 'What to read: text, css:SELECTOR[@ATTRIBUTE], xpath:PATH, json:PATH, regex:PATTERN, csv:COLUMN, feed, metric:NAME, header:NAME, status, latency or cert-days.',
  charset: "The source's encoding, if it declares none or a wrong one.",
  locale: 'The language whose way of writing numbers the source uses, such as de.',
  ignore: 'Regular expressions for noise to drop from the value.',
  when: 'The condition, such as: changes, increases by 5%, new items, < 100 for 3 checks.',
  every: 'A duration such as 30s, or a cron expression. The default is 1m.',
  timezone: 'The time zone of a cron expression. The default is UTC.',
  timeout: 'How long one read may take.',
  cooldown: 'The least time between two firings.',
  rearm: 'How far back past its threshold a value must go to clear, such as 5 or 2%.',
  query: 'A second source, read on firing.',
  notify: 'Where notifications go: webhooks, mailto:, mqtt: and chat URLs.',
  url: 'Where the notifications go.',
  secret: 'The key with which a webhook is signed.',
  template: 'The text of the message.',
  stop: 'When it ends: a duration, a date, or a count such as "10 notifications".',
  on: 'The names of the only peers that may execute it.',
  secrets: 'The value of each placeholder. A file usually leaves these to the environment.',
};

/** One CQ or a list. It checks fields and their shapes; `post` also checks what the texts say. */
export function cqFileSchema(form: 'document' | 'inline'): Schema {
  const { $schema, ...definition } = z.toJSONSchema(definitionSchema, {
    target: 'draft-7',
    io: 'input',
  });
  const cq = loosened(definition);
  const schema: Schema = { anyOf: [cq, { type: 'array', items: cq }] };
  return form === 'inline' ? schema : { $schema, title: 'A file of peercq CQs', ...schema };
}

function loosened(schema: Schema): Schema {
  const { type, anyOf, oneOf, items, properties, required = [], additionalProperties } = schema;
  const choices = anyOf ?? oneOf;
  if (choices) return { anyOf: choices.map(loosened) };

  // Files are read as the text that was typed, so `name: 404` is a name.
  if (type === 'string' && !schema.enum) return { type: ['string', 'number', 'boolean'] };
  if (type === 'array' && isSchema(items)) {
    return { anyOf: [inner(items), { type: 'array', items: inner(items) }] };
  }
  if (isSchema(additionalProperties)) {
    return { type: 'object', additionalProperties: inner(additionalProperties) };
  }
  if (!properties) return schema;

  const fields = Object.entries(properties).map(([name, field]) => [
    name,
    isSchema(field) ? fieldSchema(name, field) : field,
  ]);
  return {
    ...schema,
    properties: Object.fromEntries(fields),
    required: required.filter((name) => NEEDED.includes(name)),
  };
}

function fieldSchema(name: string, field: Schema): Schema {
  const description = field.description ?? HELP[name];
  if (name === 'body') return { description };
  if (name === 'headers') {
    const line: Schema = { anyOf: [inner(field), { type: 'string' }] };
    return { description, anyOf: [line, { type: 'array', items: line }, { type: 'null' }] };
  }
  if (NEEDED.includes(name)) return { description, ...inner(field) };

  // An empty field counts as left out.
  return { description, anyOf: [inner(field), { type: 'null' }] };
}

function inner(schema: Schema): Schema {
  const hasMain = schema.required?.some((name) => MAIN.includes(name));
  return hasMain ? { anyOf: [{ type: 'string' }, loosened(schema)] } : loosened(schema);
}

function isSchema(value: Schema['items']): value is Schema {
  return typeof value === 'object' && !Array.isArray(value);
}
