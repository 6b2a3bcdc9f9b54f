// The item of a watch: which part of a source it reads.
import { createRequire } from 'node:module';
import { compile as compileSelector } from 'css-select';
import { compile as compileJsonPath, JSONPathError } from 'json-p3';
import { messageOf, SyntaxMistake } from '../../runtime/errors.ts';
import { compileRegex, unbalancedOffset } from '../../values/regex.ts';

export interface LabelMatcher {
  readonly label: string;
  readonly negated: boolean;
  readonly isPattern: boolean;
  readonly value: string;
}

export type Item =
  | { readonly kind: 'text' }
  | { readonly kind: 'css'; readonly selector: string; readonly attribute?: string }
  | { readonly kind: 'xpath'; readonly path: string }
  | { readonly kind: 'json'; readonly path: string }
  | { readonly kind: 'regex'; readonly pattern: string }
  | {
      readonly kind: 'csv';
      readonly column: string;
      readonly where?: { readonly column: string; readonly value: string };
    }
  | { readonly kind: 'feed' }
  | { readonly kind: 'metric'; readonly name: string; readonly labels: readonly LabelMatcher[] }
  | { readonly kind: 'header'; readonly name: string }
  | { readonly kind: 'status' }
  | { readonly kind: 'latency' }
  | { readonly kind: 'cert-days' };

export type ItemOf<Kind extends Item['kind']> = Extract<Item, { kind: Kind }>;

const ITEM_MAX_CHARACTERS = 2_000;

const BARE_KINDS = ['text', 'feed', 'status', 'latency', 'cert-days'] as const;

const PREFIXED_KINDS = new Map<string, { parse(argument: string): Item; example: string }>([
  ['css', { parse: parseCss, example: '.price' }],
  ['xpath', { parse: parseXpath, example: '//h1' }],
  ['json', { parse: parseJson, example: '$.price' }],
  ['regex', { parse: parseRegex, example: 'Price: (\\d+)' }],
  ['csv', { parse: parseCsv, example: 'price[symbol=IBM]' }],
  ['metric', { parse: parseMetric, example: 'up{job="api"}' }],
  ['header', { parse: parseHeader, example: 'last-modified' }],
]);

/** Throws a SyntaxMistake, whose offset counts from the start of the whole text. */
export function parseItem(text: string): Item {
  const bare = BARE_KINDS.find((kind) => kind === text);
  if (bare) return { kind: bare };

  if (text.length > ITEM_MAX_CHARACTERS) {
    const message = `An item has at most ${ITEM_MAX_CHARACTERS} characters. Shorten it.`;
    throw new SyntaxMistake(message, ITEM_MAX_CHARACTERS);
  }

  const [prefix = ''] = text.split(':', 1);
  const kind = PREFIXED_KINDS.get(prefix);
  if (!kind) throw unknownKind(text);

  const argument = text.slice(prefix.length + 1);
  if (argument.trim() === '') {
    const message = `Say what to read after "${prefix}:", as in ${prefix}:${kind.example}.`;
    throw new SyntaxMistake(message, text.length);
  }
  return shiftingMistakes(prefix.length + 1, () => kind.parse(argument));
}

function unknownKind(text: string): SyntaxMistake {
  const kinds = [...BARE_KINDS, ...[...PREFIXED_KINDS.keys()].map((kind) => `${kind}:`)];
  const meant = { $: 'json', '/': 'xpath', '.': 'css', '#': 'css' }[text.charAt(0)];
  const advice = meant ? `Did you mean ${meant}:${text}?` : `Use one of: ${kinds.join(' ')}`;
  return new SyntaxMistake(`"${text}" is not an item. ${advice}`, 0);
}

function shiftingMistakes<Result>(offset: number, parse: () => Result): Result {
  try {
    return parse();
  } catch (error) {
    if (!(error instanceof SyntaxMistake)) throw error;
    throw new SyntaxMistake(error.message, error.offset + offset);
  }
}

function parseCss(argument: string): Item {
  const suffix = /(?<!\\)@([^\s@\]"')]*)\s*$/.exec(argument);
  const selector = argument.slice(0, suffix?.index).trimEnd();
  const attribute = suffix?.[1];

  if (attribute === '' || selector === '') {
    const message = 'Write a selector before "@" and an attribute after it, as in css:a@href.';
    throw new SyntaxMistake(message, suffix?.index ?? 0);
  }
  checkSelector(selector);
  return { kind: 'css', selector: selector.trimStart(), ...(attribute && { attribute }) };
}

const STRAY_IN_SELECTOR =
  /\\.|"[^"]*"|'[^']*'|\[[^\]]*\]|contains\([^)]*\)|([!$%&/;=?@^`{}]|[.#](?![\w\\\P{ASCII}-]))/gu;

function checkSelector(selector: string): void {
  const mistake = (cause: string, offset: number): SyntaxMistake =>
    new SyntaxMistake(`The CSS selector is not valid: ${cause}.`, offset);

  const unbalanced = unbalancedOffset(selector, `"'`);
  if (unbalanced !== undefined) {
    throw mistake(`this ${selector.charAt(unbalanced)} has no partner`, unbalanced);
  }

  // The library would read these as if a "*" stood there.
  const dangling = /^\s*[<>+~]|(?<!\\)[<>+~,]$/.exec(selector);
  if (dangling) throw mistake(`"${dangling[0]}" needs a selector on each side`, dangling.index);

  // It also takes these for parts of a name, which would then never match.
  for (const { 1: stray, index } of selector.matchAll(STRAY_IN_SELECTOR)) {
    if (stray) throw mistake(`"${stray}" cannot stand here`, index);
  }

  try {
    compileSelector(selector);
  } catch (error) {
    // The library gives no position, but its messages end with the text at fault.
    const cause = messageOf(error).trim();
    const rest = /(?:found|selector:|pseudo-class) (.+)$/.exec(cause)?.[1];
    const offset = rest ? selector.lastIndexOf(rest) : -1;
    const advice = cause.startsWith('Pseudo-elements')
      ? 'pseudo-elements cannot be read; for an attribute, write SELECTOR@name'
      : cause.replace(/, found$|\.$/, '').replace(/^./, (first) => first.toLowerCase());
    throw mistake(advice, offset >= 0 ? offset : validPrefixLength(selector, compileSelector));
  }
}

const XPATH_CALLS = new Set(
  `last position count id local-name namespace-uri name string concat starts-with contains
  substring-before substring-after substring string-length normalize-space translate boolean not
  true false lang number sum floor ceiling round text node comment processing-instruction
  and or div mod`.split(/\s+/),
);

function parseXpath(path: string): Item {
  // Required rather than imported: its typings would declare the browser's globals everywhere.
  const xpath: { parse(path: string): unknown } = createRequire(import.meta.url)('xpath');

  try {
    xpath.parse(path);
  } catch {
    throw new SyntaxMistake(
      'The XPath is not valid XPath 1.0 from here on.',
      unbalancedOffset(path, `"'`) ?? validPrefixLength(path, xpath.parse),
    );
  }

  for (const { 1: name, index } of path.matchAll(/"[^"]*"|'[^']*'|([a-z][\w-]*)\s*\(/gi)) {
    if (name !== undefined && !XPATH_CALLS.has(name)) {
      throw new SyntaxMistake(`XPath 1.0 has no function ${name}().`, index);
    }
  }
  return { kind: 'xpath', path };
}

function validPrefixLength(text: string, parse: (prefix: string) => unknown): number {
  for (let length = text.length - 1; length > 0; length--) {
    try {
      parse(text.slice(0, length));
      return length;
    } catch {
      // The mistake starts earlier.
    }
  }
  return 0;
}

function parseJson(argument: string): Item {
  const path = argument.trim();
  const start = argument.indexOf(path);
  if (!path.startsWith('$')) {
    const message = "A JSON path starts with $, as in json:$.price. In a shell, quote it with '.";
    throw new SyntaxMistake(message, start);
  }

  try {
    compileJsonPath(path);
  } catch (error) {
    const cause = messageOf(error)
      .replace(/ \('.*':\d+\)$/s, '')
      .replace("can't backup beyond start", 'it ends too soon');
    const offset = error instanceof JSONPathError ? error.token.index : 0;
    const within = Math.min(Math.max(0, offset), path.length);
    throw new SyntaxMistake(`The JSON path is not valid: ${cause}.`, start + within);
  }
  return { kind: 'json', path };
}

function parseRegex(pattern: string): Item {
  compileRegex(pattern);
  return { kind: 'regex', pattern };
}

function parseCsv(argument: string): Item {
  // Brackets without "=" are part of a column's name, as in "Weight [kg]".
  const filter = /^(.*?)\[((?:[^[\]=]|\[[^[\]=]*\])*)=(.*)$/s.exec(argument.trimEnd());
  if (!filter) return { kind: 'csv', column: unquoted(argument) };

  const [, column = '', key = '', rest = ''] = filter;
  if (column.trim() === '' || key.trim() === '' || !rest.endsWith(']')) {
    const message = 'Write COLUMN[KEY=VALUE], as in csv:price[symbol=IBM].';
    throw new SyntaxMistake(message, column.length);
  }
  const where = { column: unquoted(key), value: unquoted(rest.slice(0, -1)) };
  return { kind: 'csv', column: unquoted(column), where };
}

function unquoted(text: string): string {
  return text.trim().replace(/^(["'])(.*)\1$/s, '$2');
}

function parseMetric(argument: string): Item {
  const mistake = (offset: number): SyntaxMistake =>
    new SyntaxMistake('Write a metric as name{label="value"}, with =, !=, =~ or !~.', offset);

  const [head = '', name, brace] = /^\s*([a-z_:][\w:.]*)\s*(\{)?/i.exec(argument) ?? [];
  if (name === undefined) throw mistake(0);

  const matcher = /\s*([a-z_][\w.]*)\s*(=~|!~|!=|=)\s*"((?:[^"\\]|\\.)*)"\s*(?:,|(?=\}))/iy;
  const labels: LabelMatcher[] = [];
  let at = head.length;

  while (brace) {
    matcher.lastIndex = at;
    const [whole, label = '', operator = '', escaped = ''] = matcher.exec(argument) ?? [];
    if (whole === undefined) break;

    const value = unescapeLabel(escaped);
    const isPattern = operator.endsWith('~');
    if (isPattern) shiftingMistakes(at + whole.indexOf('"') + 1, () => compileRegex(value));
    labels.push({ label, negated: operator.startsWith('!'), isPattern, value });
    at += whole.length;
  }

  if (argument.slice(at).trim() !== (brace ? '}' : '')) throw mistake(at);
  return { kind: 'metric', name, labels };
}

/** Label values are escaped alike in an item and in Prometheus text. */
export function unescapeLabel(escaped: string): string {
  return escaped.replace(/\\([\\"n])/g, (_, character) => (character === 'n' ? '\n' : character));
}

function parseHeader(argument: string): Item {
  const name = argument.trim();
  const stray = /[^\w!#$%&'*+.^`|~-]/.exec(name);
  if (stray) {
    const message = `A header's name cannot hold "${stray[0]}". Write it as in header:last-modified.`;
    throw new SyntaxMistake(message, argument.indexOf(name) + stray.index);
  }
  return { kind: 'header', name: name.toLowerCase() };
}
