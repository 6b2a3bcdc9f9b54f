// The item `json:`: RFC 9535 paths, whose patterns run in linear time.
import { type FilterFunction, FunctionExpressionType, JSONPathEnvironment } from 'json-p3';
import type { RE2JS } from 're2js';
import { messageOf } from '../../runtime/errors.ts';
import type { Value } from '../../values/value.ts';
import { DOCUMENT_MAX_DEPTH } from '../limits.ts';
import { oncePerDocument, type SourceDocument } from './document.ts';
import { type ItemResult, listOf, memoized } from './item-result.ts';
import { patternOf } from './regex.ts';

const environment = new JSONPathEnvironment({ maxRecursionDepth: DOCUMENT_MAX_DEPTH });
environment.functionRegister.set(
  'match',
  patternTest((pattern, text) => pattern.testExact(text)),
);
environment.functionRegister.set(
  'search',
  patternTest((pattern, text) => pattern.test(text)),
);

function patternTest(test: (pattern: RE2JS, text: string) => boolean): FilterFunction {
  return {
    argTypes: [FunctionExpressionType.ValueType, FunctionExpressionType.ValueType],
    returnType: FunctionExpressionType.LogicalType,
    call: (text, pattern) =>
      typeof text === 'string' && typeof pattern === 'string' && test(patternOf(pattern), text),
  };
}

const compilePath = memoized((path) => environment.compile(path));

const STRING_OR_NUMBER = /"[^"\\]*(?:\\.[^"\\]*)*"|-?\d[\d.eE+-]*/g;

const jsonOf = oncePerDocument((document) => {
  const { text } = document;
  try {
    const json = JSON.parse(text);
    return /\d{16}|\d[eE]\+?\d{3}/.test(text) ? JSON.parse(quoteHugeNumbers(text)) : json;
  } catch (error) {
    const position = /position (\d+)/.exec(messageOf(error))?.[1];
    const line = position && ` from line ${text.slice(0, Number(position)).split('\n').length} on`;
    throw new Error(`The body is not valid JSON${line ?? ''}. ${document.describe()}`);
  }
});

/** A long id would be rounded, and then its successor would look like no change. */
function quoteHugeNumbers(json: string): string {
  return json.replace(STRING_OR_NUMBER, (token) => {
    if (token.startsWith('"')) return token;

    const fits = /^-?\d+$/.test(token) ? Number.isSafeInteger : Number.isFinite;
    return fits(Number(token)) ? token : `"${token}"`;
  });
}

/** Whether the path names one place, and so takes next to no time. */
export function isSingularPath(path: string): boolean {
  return compilePath(path).singularQuery();
}

export function readJson(document: SourceDocument, path: string): ItemResult {
  const json = jsonOf(document);
  const found: unknown[] = compilePath(path).query(json).values();
  const matches = found.filter(isValue);
  if (matches.length > 0) return { matches };

  return { missing: `Nothing matches ${path}. ${describeNearest(json, path)}` };
}

/** The library's type allows for `undefined`, which parsed JSON never holds. */
function isValue(match: unknown): match is Value {
  return match !== undefined;
}

/** What the longest start of the path that leads anywhere leads to. */
function describeNearest(json: ReturnType<typeof jsonOf>, path: string): string {
  const steps = compilePath(path).segments.map(String);
  let start = '$';
  let found: unknown = json;

  for (const step of steps) {
    const next = compilePath(start + step).match(json);
    if (!next) break;
    [start, found] = [start + step, next.value];
  }

  if (Array.isArray(found)) return `${start} is a list of ${found.length}.`;
  if (typeof found !== 'object' || found === null) return `${start} has no fields.`;
  return `${start} has ${listOf(Object.keys(found)) || 'no fields'}.`;
}
