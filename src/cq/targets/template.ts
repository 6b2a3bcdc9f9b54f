// Message templates: text or JSON with {{field}} placeholders that a notification fills.
import { SyntaxMistake } from '../../runtime/errors.ts';
import type { Value } from '../../values/value.ts';
import { notificationSchema } from './notification.ts';

interface Placeholder {
  /** A field's name, then any keys or indexes within it. */
  readonly path: readonly string[];
  /** Whether it stands inside a string, in a JSON template. */
  readonly quoted: boolean;
}

export interface Template {
  readonly format: 'text' | 'json';
  readonly parts: readonly (string | Placeholder)[];
}

export type Fields = Readonly<Record<string, Value | undefined>>;

/** `title` and `message` are the default wording, for templates that only wrap it. */
const FIELDS = [...Object.keys(notificationSchema.shape), 'cursor', 'title', 'message'];
const STRUCTURED_FIELDS = ['value', 'previous', 'result', 'rows'];

const TEMPLATE_MAX_CHARACTERS = 16_384;
const PLACEHOLDERS_MAX = 64;

/** An object, or a list of objects. `[{{kind}}] {{name}}` is text. */
const OPENS_AS_JSON = /^\s*(?:\[\s*)?\{(?!\{)/;

/** Throws a SyntaxMistake whose offset counts from the start of the template. */
export function parseTemplate(source: string): Template {
  if (source.trim() === '')
    throw mistake('is empty', undefined, 'write a message, or leave it out');
  if (source.length > TEMPLATE_MAX_CHARACTERS || source.split('{{').length > PLACEHOLDERS_MAX + 1) {
    const bounds = `${TEMPLATE_MAX_CHARACTERS} characters and ${PLACEHOLDERS_MAX} placeholders`;
    throw mistake('is too long', undefined, `it may have ${bounds}`);
  }

  const parts: (string | Placeholder)[] = [];
  let quoted = false;
  let from = 0;
  for (let open = source.indexOf('{{'); open !== -1; open = source.indexOf('{{', from)) {
    const close = source.indexOf('}}', open);
    if (close === -1) throw mistake('has a {{ that no }} closes', open);

    const literal = source.slice(from, open);
    if (literal.replace(/\\./gs, '').split('"').length % 2 === 0) quoted = !quoted;
    parts.push(literal, { path: parsePath(source.slice(open + 2, close), open), quoted });
    from = close + 2;
  }
  parts.push(source.slice(from));

  const template: Template = { format: OPENS_AS_JSON.test(source) ? 'json' : 'text', parts };
  if (template.format === 'json') checkJson(template);
  return template;
}

/** `quote` makes a value harmless where the text will be shown. The author's own text is kept. */
export function fillTemplate(
  { format, parts }: Template,
  fields: Fields,
  quote: (text: string) => string = (text) => text,
): string {
  const quoteStrings = (_key: string, value: unknown): unknown =>
    typeof value === 'string' ? quote(value) : value;

  const fill = ({ path, quoted }: Placeholder): string => {
    const value = lookUp(fields, path);
    if (format === 'json' && !quoted) return JSON.stringify(value ?? null, quoteStrings);

    const text = quote(textOf(value));
    return format === 'json' ? JSON.stringify(text).slice(1, -1) : text;
  };
  return parts.map((part) => (typeof part === 'string' ? part : fill(part))).join('');
}

export function hasBlanks({ parts }: Template, fields: Fields): boolean {
  const isBlank = ({ path }: Placeholder): boolean =>
    textOf(lookUp(fields, path) ?? undefined).trim() === '';
  return parts.some((part) => typeof part !== 'string' && isBlank(part));
}

/** A value as people read it: text as it is, a list one member a line, anything else as JSON. */
export function textOf(value: Value | undefined): string {
  const line = (member: Value): string =>
    typeof member === 'string' ? member : JSON.stringify(member);

  if (value === undefined) return '';
  return Array.isArray(value) ? value.map(line).join('\n') : line(value);
}

function parsePath(inside: string, offset: number): string[] {
  const path = inside.trim().split('.');
  const [field = '', ...keys] = path;

  if (!FIELDS.includes(field)) {
    const known = `the fields are ${FIELDS.join(', ')}`;
    throw mistake(`has the unknown field ${JSON.stringify(field.slice(0, 40))}`, offset, known);
  }
  if (keys.length > 0 && !STRUCTURED_FIELDS.includes(field)) {
    const known = `only ${STRUCTURED_FIELDS.join(', ')} have parts`;
    throw mistake(`asks for a part of ${field}`, offset, known);
  }
  if (keys.some((key) => !/^[^{}|]+$/.test(key))) {
    throw mistake('has a malformed path', offset, 'write it like {{value.price}} or {{rows.0.id}}');
  }
  return path;
}

function lookUp(fields: Fields, [field = '', ...keys]: readonly string[]): Value | undefined {
  let value = fields[field];
  for (const key of keys) {
    if (typeof value !== 'object' || value === null) return undefined;
    // Only its own fields: `constructor` is not data.
    value = Object.getOwnPropertyDescriptor(value, key)?.value;
  }
  return value;
}

/** A placeholder is a whole value or part of a string, so one trial filling checks them all. */
function checkJson(template: Template): void {
  try {
    // A backslash before a placeholder would let a value end its string: "x" shows that up.
    JSON.parse(fillTemplate(template, {}, () => 'x'));
  } catch {
    const example = 'write it like {"text": "{{name}} is {{value}}", "raw": {{value}}}';
    throw mistake('opens like JSON but is not valid JSON', undefined, example);
  }
}

/** With no offset, the fault lies with the whole template. */
function mistake(what: string, offset: number | undefined, wayOut?: string): SyntaxMistake {
  const where = offset === undefined ? '' : ` at character ${offset + 1}`;
  return new SyntaxMistake(
    `The template ${what}${where}${wayOut ? `; ${wayOut}` : ''}.`,
    offset ?? 0,
  );
}
