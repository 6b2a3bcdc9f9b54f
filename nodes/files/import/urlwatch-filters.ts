// Turns a chain of urlwatch's filters into an item and patterns to ignore, as far as that can go.
import { isMapping } from '../../../src/cq/fields.ts';
import { parseItem } from '../../../src/cq/watch/item.ts';
import { PeercqError } from '../../../src/runtime/errors.ts';
import { compileRegex } from '../../../src/values/regex.ts';

interface FilterConversion {
  item?: string;
  readonly ignore: string[];
  /** What was left out, with the filter's place in the chain. */
  readonly losses: { readonly index: number; readonly sentence: string }[];
}

interface Filter {
  readonly kind: string;
  readonly argument: string;
  /** Its settings apart from the main one. */
  readonly others: ReadonlyMap<string, unknown>;
}

/** These only tidy the text, as every item does anyway. */
const TIDYING = [
  'html2text',
  'strip',
  'striplines',
  'beautify',
  'format-json',
  'pretty-xml',
  'sha1sum',
];

/** The setting that a filter's lone argument stands for. */
const MAIN_SETTINGS = ['selector', 'path', 'query', 're', 'pattern', 'id', 'class', 'style', 'tag'];

const JQ_STEP = /\.?\[(\s*|-?\d+|"[^"\\]*")\]|\.([A-Za-z_]\w*)|\.("[^"\\]*")|\s*\|\s*(?=\.)/y;

export function convertFilters(written: unknown): FilterConversion {
  const conversion: FilterConversion = { ignore: [], losses: [] };
  let isMarkup = true;

  for (const [index, filter] of filtersOf(written).entries()) {
    const lose = (what: string): void => {
      conversion.losses.push({ index, sentence: what });
    };

    if (TIDYING.includes(filter.kind)) {
      isMarkup &&= filter.kind !== 'html2text';
      continue;
    }

    try {
      apply(conversion, filter, isMarkup);
      for (const setting of filter.others.keys()) {
        if (setting !== 'method') lose(`${setting} of the filter ${filter.kind} is left out.`);
      }
    } catch (error) {
      if (!(error instanceof PeercqError)) throw error;
      lose(`The filter ${filter.kind} is left out, so more changes may count. ${error.message}`);
    }
  }
  return conversion;
}

/** A list, or the older "kind:argument,kind" in one text. */
function filtersOf(written: unknown): Filter[] {
  const steps: unknown[] =
    typeof written === 'string' ? written.split(',') : [written ?? []].flat();

  return steps.map((step) => {
    const [kind = '', settings] = isMapping(step)
      ? (Object.entries(step)[0] ?? [])
      : String(step).split(/:(.*)/s);

    const others = new Map(isMapping(settings) ? Object.entries(lowerCased(settings)) : []);
    const main = MAIN_SETTINGS.find((name) => others.has(name)) ?? '';
    const argument = others.get(main) ?? settings;
    others.delete(main);

    return {
      kind: kind.trim().toLowerCase(),
      argument: typeof argument === 'string' ? argument : '',
      others,
    };
  });
}

export function lowerCased(fields: Readonly<Record<string, unknown>>): Record<string, unknown> {
  return Object.fromEntries(
    Object.entries(fields)
      .filter(([, value]) => value !== null)
      .map(([name, value]) => [name.trim().toLowerCase(), value]),
  );
}

/** Throws the reason if the filter cannot be carried over. */
function apply(conversion: FilterConversion, filter: Filter, isMarkup: boolean): void {
  if (filter.kind === 're.sub') {
    if (filter.others.get('repl')) throw cannot('ignore only removes text; it cannot replace it.');
    if (isMarkup && /<|=\\?["']/.test(filter.argument.replaceAll('(?P<', ''))) {
      throw cannot('It matches markup, and ignore sees only the text.');
    }
    if (filter.argument === '') throw cannot('It has no pattern.');

    compileRegex(filter.argument);
    conversion.ignore.push(filter.argument);
    return;
  }

  const item = itemOf(filter);
  if (!isMarkup) throw cannot('It works on lines of converted text, which a watch does not have.');

  const joined = conversion.item === undefined ? item : nested(conversion.item, item);
  parseItem(joined);
  conversion.item = joined;
}

function itemOf({ kind, argument }: Filter): string {
  switch (kind) {
    case 'css':
    case 'xpath':
      return `${kind}:${argument.trim()}`;
    case 'element-by-tag':
      return `css:${argument.trim()}`;
    case 'element-by-id':
    case 'element-by-class':
    case 'element-by-style':
      return `css:[${kind.slice('element-by-'.length)}=${JSON.stringify(argument)}]`;
    case 'jq':
      return `json:${jsonPathOf(argument.trim())}`;
    case 'grep':
      return `regex:(?m)^(.*(?:${argument}).*)$`;
    case 're.findall':
      // urlwatch reports the whole match, and regex: the first group.
      return `regex:(${argument})`;
    default:
      throw cannot('peercq has nothing like it.');
  }
}

function nested(outer: string, inner: string): string {
  if (!outer.startsWith('css:') || !inner.startsWith('css:')) {
    throw cannot(`A watch has one item, and this one's is already ${outer}.`);
  }

  const grouped = (item: string): string =>
    item.includes(',') ? `:is(${item.slice(4)})` : item.slice(4);
  return `css:${grouped(outer)} ${grouped(inner)}`;
}

function jsonPathOf(query: string): string {
  let path = '$';
  if (query === '.') return path;

  for (let at = 0; at < query.length; at = JQ_STEP.lastIndex) {
    JQ_STEP.lastIndex = at;
    const [step, index, name, quoted] = JQ_STEP.exec(query) ?? [];
    if (step === undefined || !query.startsWith('.')) {
      throw cannot('Only plain paths, such as .items[].name, become json: items.');
    }

    if (name !== undefined) path += `.${name}`;
    else if ((index ?? quoted) !== undefined) path += `[${(index ?? quoted)?.trim() || '*'}]`;
  }
  return path;
}

function cannot(reason: string): PeercqError {
  return new PeercqError('invalid', reason);
}
