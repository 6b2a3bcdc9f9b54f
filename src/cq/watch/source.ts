// The fields that say what to read, which a watch and its query share.
import iconv from 'iconv-lite';
import { z } from 'zod';
import { PeercqError, SyntaxMistake } from '../../runtime/errors.ts';
import { Memo } from '../../runtime/memo.ts';
import { decimalMarkOf } from '../../values/number.ts';
import { compileRegex } from '../../values/regex.ts';
import { Field, isMapping } from '../fields.ts';
import { fillIn, type SecretResolver, type Secrets } from '../placeholders.ts';
import { parseItem } from './item.ts';
import type { Extraction, SourceRequest } from './reading.ts';

export const sourceSchema = z.strictObject({
  source: z.string(),
  method: z.string().optional(),
  /** Names are in lower case. */
  headers: z.record(z.string(), z.string()).optional(),
  body: z.string().optional(),
  item: z.string(),
  charset: z.string().optional(),
  locale: z.string().optional(),
  ignore: z.array(z.string()).optional(),
});

export type SourceFields = z.infer<typeof sourceSchema>;

export type RequestFields = Pick<SourceFields, 'source' | 'method' | 'headers' | 'body'>;

export const SOURCE_FIELDS = Object.keys(sourceSchema.shape);

/** The overlay's own health, as JSON. The executor answers it without a request. */
export const OVERLAY_URL = 'peercq:overlay';

/** What `redact` leaves in place of a credential. */
export const MASK = '***';

const METHODS = 'GET HEAD POST PUT PATCH DELETE OPTIONS QUERY PROPFIND REPORT SEARCH'.split(' ');
const CLIENT_HEADERS = ['content-length', 'transfer-encoding', 'keep-alive', 'upgrade', 'expect'];
const NO_HEADERS = Object.freeze({});

const validTexts = new Memo<true>();

export function readSource(
  parent: Field,
  fields: Map<string, Field>,
  resolver: SecretResolver,
): SourceFields {
  const sourceField = fields.get('source');
  if (sourceField === undefined) {
    throw parent.mistake(
      'The field source is missing. Add the URL to read, as in "source: https://example.com/".',
    );
  }

  let protocol = '';
  const source = resolver.checked(sourceField, (text) => {
    protocol = parseSourceUrl(text).protocol;
  });
  const read: SourceFields = {
    source: source.trim(),
    item: protocol === 'tcp:' ? 'status' : 'text',
  };

  for (const [name, field] of fields) {
    if (['method', 'headers', 'body'].includes(name) && !protocol.startsWith('http')) {
      throw field.mistake(`Only an http or https source takes ${name}. Remove it.`);
    }

    if (name === 'item') read.item = resolver.checked(field, (text) => checkItem(text, protocol));
    if (name === 'method') read.method = resolver.checked(field, checkMethod);
    if (name === 'charset') read.charset = resolver.checked(field, checkCharset);
    if (name === 'locale') read.locale = resolver.checked(field, checkLocale);
    if (name === 'headers') read.headers = readHeaders(field, resolver);
    if (name === 'body') read.body = resolver.checked(asText(field), () => {});
    if (name === 'ignore') {
      read.ignore = field.list().map((pattern) => resolver.checked(pattern, checkPattern));
    }
  }
  return read;
}

/** Equal requests come out equal however they were spelled, so that they share a fetch. */
export function requestOf(fields: RequestFields, secrets: Secrets | undefined): SourceRequest {
  const url = parseSourceUrl(fillIn(fields.source, secrets));
  url.hash = '';

  const body = fields.body === undefined ? undefined : fillIn(fields.body, secrets);
  const method = fillIn(fields.method ?? (body === undefined ? 'GET' : 'POST'), secrets);
  const headers = headersOf(fields, secrets);
  if (body !== undefined) headers.unshift(['content-type', contentTypeOf(body)]);

  return {
    url: url.href,
    method: method.trim().toUpperCase(),
    headers: headers.length === 0 ? NO_HEADERS : Object.fromEntries(headers),
    ...(body !== undefined && { body }),
  };
}

export function headersOf(
  { headers = {} }: RequestFields,
  secrets: Secrets | undefined,
): [string, string][] {
  return Object.entries(headers).map(([name, value]) => [name, fillIn(value, secrets).trim()]);
}

export function extractionOf(fields: SourceFields, secrets: Secrets | undefined): Extraction {
  const { item, charset, locale, ignore = [] } = fields;
  return {
    item: fillIn(item, secrets),
    ...(charset !== undefined && { charset: fillIn(charset, secrets).trim().toLowerCase() }),
    ...(locale !== undefined && { locale: fillIn(locale, secrets).trim() }),
    ...(ignore.length > 0 && { ignore: ignore.map((pattern) => fillIn(pattern, secrets)) }),
  };
}

/** Its messages quote nothing of the URL but its scheme, as the rest may hold a password. */
function parseSourceUrl(typed: string): URL {
  const text = typed.trim();
  if (text === OVERLAY_URL) return new URL(text);

  // In localhost:8080, what looks like a scheme is a host.
  const scheme = /^([a-z][a-z\d+-]*):(?!\d+(?:[/?#]|$))/i.exec(text)?.[1]?.toLowerCase();
  if (scheme === 'file' || /^(?:\.{0,2}\/(?!\/)|~|[a-z]:\\)/i.test(text)) {
    throw invalid('A CQ never reads a file, since other peers run it. Serve the file over HTTP.');
  }
  if (scheme === undefined) {
    throw invalid('The URL has no scheme. Start it with https://, http:// or tcp://.');
  }
  if (scheme === 'peercq') throw invalid(`The only source of this kind is ${OVERLAY_URL}.`);
  if (/^(?:stream|mqtts?|wss?)$/.test(scheme)) {
    throw invalid(`A watch cannot read a stream. Post a stream query, with streams and sql.`);
  }
  if (!['http', 'https', 'tcp'].includes(scheme)) {
    const named = text.startsWith('//', scheme.length + 1) ? `${scheme}://` : 'this';
    throw invalid(`A watch cannot read ${named}. Start the URL with https://, http:// or tcp://.`);
  }

  const url = parseAbsoluteUrl(typed);
  if (scheme !== 'tcp') return url;

  const address = `tcp://${url.host}`;
  if (Number(url.port) > 0 && [address, `${address}/`].includes(url.href)) {
    return new URL(address.toLowerCase());
  }
  throw invalid(
    'A tcp source is a host and a port, with nothing else, as in tcp://example.com:5432.',
  );
}

/** A URL of any scheme that names a host. */
export function parseAbsoluteUrl(typed: string): URL {
  const text = typed.trim();
  const stray = typed.trimEnd().search(/\p{Cc}/u);
  if (stray >= 0)
    throw new SyntaxMistake('A URL cannot hold a tab or a line break. Remove it.', stray);
  if (!/^\w+:\/\/[^/\\]/.test(text) || URL.parse(text) === null) {
    throw new SyntaxMistake(
      'This is not a valid URL. Check its host and port, and percent-encode any of / ? # in a password.',
      /^[^:]*:(?:\/\/)?/.exec(text)?.[0].length ?? 0,
    );
  }

  const url = new URL(text);
  if (url.password === MASK || url.username === MASK || url.search.includes(`=${MASK}`))
    throw masked();
  return url;
}

function checkItem(text: string, protocol: string): void {
  if (protocol === 'tcp:' && text !== 'status' && text !== 'latency') {
    throw invalid('A tcp source has only the items status and latency. Use one of them.');
  }
  if (protocol === 'peercq:' && !/^(?:text$|json:|regex:)/.test(text)) {
    throw invalid(`${OVERLAY_URL} is JSON. Read it with an item such as json:$.dead.`);
  }
  remember(`item ${text}`, () => parseItem(text));
}

function checkPattern(text: string): void {
  if (text === '') throw invalid('An empty pattern ignores nothing. Remove it.');
  remember(`pattern ${text}`, () => compileRegex(text));
}

function checkMethod(text: string): void {
  if (METHODS.includes(text.trim().toUpperCase())) return;
  throw invalid(
    `"${text}" is not a method that a watch can use. Use one of ${METHODS.join(', ')}.`,
  );
}

function checkCharset(text: string): void {
  // iconv-lite also knows some encodings that are not charsets.
  if (iconv.encodingExists(text) && !/base64|hex|binary/i.test(text)) return;

  try {
    new TextDecoder(text);
  } catch {
    throw invalid(`"${text}" is not a known charset. Write a name such as utf-8 or windows-1251.`);
  }
}

function checkLocale(text: string): void {
  if (decimalMarkOf(text.trim()) !== undefined) return;
  throw invalid(`"${text}" is not a known locale. Write a language tag such as en, de or pt-BR.`);
}

/** Headers are fields, or lines of "Name: value" as curl takes them. */
export function readHeaders(field: Field, resolver: SecretResolver): Record<string, string> {
  const entries = isMapping(field.value) ? [...field.entries()] : field.list().map(headerOfLine);
  const headers = new Map<string, string>();

  for (const [name, value] of entries) {
    if (!/^[\w!#$%&'*+.^`|~-]+$/.test(name) || name === '__proto__') {
      throw value.mistake("A header's name holds only letters, digits and hyphens. Correct it.");
    }
    if (CLIENT_HEADERS.includes(name))
      throw value.mistake(`peercq sets ${name} itself. Remove it.`);
    if (headers.has(name)) throw value.mistake(`${name} is given twice. Join its values in one.`);

    headers.set(name, resolver.checked(value, checkHeaderValue).trim());
  }
  return Object.fromEntries(headers);
}

function headerOfLine(line: Field): [string, Field] {
  // YAML reads an unquoted "- Name: value" as a mapping.
  const [entry, another] = isMapping(line.value) ? line.entries() : [];
  if (entry !== undefined && another === undefined) return entry;

  const text = line.text();
  const colon = text.indexOf(':');
  if (colon < 1) throw line.mistake('Write a header as "Name: value".', 0);

  // Blanking the name keeps offsets in the value true of the whole line.
  const value = text.slice(colon + 1).padStart(text.length);
  return [text.slice(0, colon).trim().toLowerCase(), new Field(value, line.path)];
}

function checkHeaderValue(text: string): void {
  if (text.trim().split(' ').includes(MASK)) throw masked();

  const stray = text.trimEnd().search(/[^\t\x20-\x7e\x80-\xff]/);
  if (stray >= 0) {
    throw new SyntaxMistake(
      'A header holds one line of Latin-1 text. Remove or encode this character.',
      stray,
    );
  }
}

/** A body that is written as fields or a list is sent as JSON. */
function asText(body: Field): Field {
  if (typeof body.value !== 'object') return body;

  try {
    return new Field(JSON.stringify(body.value), body.path);
  } catch {
    throw body.mistake('This cannot be written as JSON. Give the body as text.');
  }
}

function contentTypeOf(body: string): string {
  if (/^\s*[[{]/.test(body)) return 'application/json';
  return /^\s*</.test(body) ? 'application/xml' : 'application/x-www-form-urlencoded';
}

function remember(key: string, check: () => unknown): void {
  validTexts.get(key, () => {
    check();
    return true;
  });
}

function masked(): PeercqError {
  return invalid(`${MASK} stands where a secret was hidden. Put the secret back.`);
}

function invalid(message: string): PeercqError {
  return new PeercqError('invalid', message);
}
