// Reads YAML or JSON into plain data, and finds the position in the file of any field.
import {
  type Alias,
  Composer,
  type Document,
  isAlias,
  isMap,
  isNode,
  isScalar,
  isSeq,
  type Node,
  type Pair,
  Parser,
  type Scalar,
  visit,
  type YAMLMap,
} from 'yaml';
import type { Path } from '../../src/cq/fields.ts';
import { CQ_MAX_DEPTH, CQ_MAX_VALUES } from './limits.ts';
import type { TextFile } from './text-file.ts';
import { explainSyntaxError, quotingAdvice } from './yaml-advice.ts';

/** A mapping or scalar at the top of a document, or a member of a list that stands there. */
export type RootNode = Node;

// In `notify: [${HOOK}]` YAML would read the braces as a mapping. So they are swapped for Unicode
// noncharacters during parsing, and swapped back afterwards.
const hideBraces = (text: string): string => text.replace(/\$\{(\w+)\}/g, '$\ufdd0$1\ufdd1');
const showBraces = (text: string): string => text.replace(/\$\ufdd0(\w+)\ufdd1/g, '$${$1}');

export class YamlFile {
  readonly roots: readonly RootNode[];
  readonly #file: TextFile;
  readonly #documents: readonly Document[];
  #anchors: Map<Alias, Node | undefined> | undefined;
  #valuesLeft = 0;

  constructor(file: TextFile) {
    this.#file = file;
    this.#documents = parseDocuments(hideBraces(file.text));

    for (const { errors, warnings } of this.#documents) {
      const [error] = [...errors, ...warnings.filter(({ code }) => code === 'TAG_RESOLVE_FAILED')];
      if (error !== undefined) throw explainSyntaxError(file, error);
    }

    this.roots = this.#documents
      .flatMap(({ contents }): unknown[] => (isSeq(contents) ? contents.items : [contents]))
      .filter(isNode)
      .filter((node) => !isScalar(node) || node.value !== null);
  }

  /**
   * Scalars are the text that was typed, so that `name: 1.10` and `X-Id: 007` survive. Only in a
   * `body` do they keep their types, since that is sent as JSON.
   */
  dataOf(root: RootNode): unknown {
    this.#valuesLeft = CQ_MAX_VALUES;
    return this.#convert(root, []);
  }

  /** Where in the file that offset of that field's text is; with no offset, the field's name. */
  locate(root: RootNode, path: Path = [], offset?: number): number {
    let node = this.#resolve(root);
    let key: unknown = root;

    for (const step of path) {
      // A single value may stand for a list of one.
      if (typeof step === 'number' && !isSeq(node)) continue;

      const pair = isMap(node) ? this.#pairsOf(node).findLast(isNamed(String(step))) : undefined;
      const inner = isSeq(node) ? node.items[Number(step)] : pair?.value;
      if (!isNode(inner)) break;

      key = pair?.key ?? inner;
      node = this.#resolve(inner);
    }

    if (offset === undefined) return startOf(key);
    return isScalar(node) ? this.#within(node, offset) : startOf(node);
  }

  #convert(written: unknown, path: Path): unknown {
    if (!isNode(written)) return null;
    if (--this.#valuesLeft < 0 || path.length > CQ_MAX_DEPTH) {
      throw this.#file.mistake(
        startOf(written),
        `An entry holds at most ${CQ_MAX_VALUES} values, nested ${CQ_MAX_DEPTH} deep. Simplify it.`,
      );
    }

    const node = this.#resolve(written);
    if (isScalar(node)) return this.#scalar(node, path);
    if (isSeq(node)) return node.items.map((item, at) => this.#convert(item, [...path, at]));
    if (!isMap(node)) return null;

    return Object.fromEntries(
      this.#pairsOf(node).map((pair) => {
        const name = nameOf(pair);
        return [name, this.#convert(pair.value, [...path, name.toLowerCase()])];
      }),
    );
  }

  #scalar(node: Scalar, path: Path): unknown {
    const advice = quotingAdvice(this.#file.text, node, path);
    if (advice !== undefined) throw this.#file.mistake(startOf(node), advice);

    const { value } = node;
    if (value === null || !path.slice(0, -1).includes('body'))
      return value === null ? null : textOf(node);

    if (typeof value === 'number' && !(Math.abs(value) <= Number.MAX_SAFE_INTEGER)) {
      throw this.#file.mistake(
        startOf(node),
        'This number would lose digits. Give the body as text.',
      );
    }
    return typeof value === 'number' || typeof value === 'boolean' ? value : textOf(node);
  }

  /** With `<<` merged in. Of pairs with one name, the last counts. */
  #pairsOf(map: YAMLMap, depth = 0): Pair[] {
    const merge = map.items.find(isNamed('<<'));
    if (merge === undefined) return map.items;

    const sources = isSeq(merge.value) ? merge.value.items.toReversed() : [merge.value];
    const inherited = sources.flatMap((source) => {
      const node = isNode(source) ? this.#resolve(source) : undefined;
      if (isMap(node) && depth < CQ_MAX_DEPTH) return this.#pairsOf(node, depth + 1);
      throw this.#file.mistake(
        startOf(merge.key),
        '<< takes the alias of other fields, as in "<<: *base".',
      );
    });

    const pairs = [...inherited, ...map.items.filter((pair) => pair !== merge)];
    this.#valuesLeft -= pairs.length;
    if (this.#valuesLeft < -CQ_MAX_VALUES) {
      throw this.#file.mistake(startOf(merge.key), 'This merges in too many fields. Simplify it.');
    }
    return pairs;
  }

  #resolve(node: Node): Node {
    if (!isAlias(node)) return node;

    this.#anchors ??= anchorsOf(this.#documents);
    const target = this.#anchors.get(node);
    if (target !== undefined) return target;

    throw this.#file.mistake(
      startOf(node),
      'YAML reads a value that starts with * as an alias, and this one has no anchor. Put it in quotes.',
    );
  }

  /**
   * Maps an offset in a scalar's value to one in the file, skipping quotes, escapes and indents.
   */
  #within(node: Scalar, offset: number): number {
    const { text } = this.#file;
    const meant = textOf(node);
    const [start = 0, end = 0] = node.range ?? [];
    let at = start + (node.type?.startsWith('QUOTE') ? 1 : 0);
    if (node.type?.startsWith('BLOCK')) at = text.indexOf('\n', start) + 1;

    for (let index = 0; at < end; index++) {
      const isSpace = /\s/.test(meant.charAt(index));
      while (!isSpace && at < end && index < meant.length && /\s/.test(text.charAt(at))) at++;
      if (index >= offset) break;

      const escapes = node.type === 'QUOTE_DOUBLE' ? /^\\(?:x..|u.{4}|.)/s : /^''/;
      const escaped = node.type?.startsWith('QUOTE') ? escapes.exec(text.slice(at, at + 6)) : null;
      at += escaped?.[0].length ?? 1;
    }
    return Math.min(at, end);
  }
}

function parseDocuments(text: string): Document[] {
  const parser = new Parser();
  const lines = text.trim().split(/\n\s*/);
  const isJsonLines = lines.length > 1 && lines.every((line) => /^\{.*\}\s*$/s.test(line));
  if (!isJsonLines) return [...new Composer().compose(parser.parse(text))];

  // JSON Lines are read as a list, with every character left at its own offset.
  parser.offset = -1;
  return [...new Composer().compose(parser.parse(`[${text.replace(/(\}[ \t]*)\n/g, '$1,')}]`))];
}

/** In one pass: the library searches the whole document for each alias. */
function anchorsOf(documents: readonly Document[]): Map<Alias, Node | undefined> {
  const latest = new Map<string, Node>();
  const targets = new Map<Alias, Node | undefined>();

  for (const document of documents) {
    visit(document, {
      Node(_key, node): void {
        if (isAlias(node)) targets.set(node, latest.get(node.source));
        else if (node.anchor) latest.set(node.anchor, node);
      },
    });
  }
  return targets;
}

function textOf({ value, source }: Scalar): string {
  return showBraces(typeof value === 'string' ? value : (source ?? String(value)));
}

function nameOf({ key }: Pair): string {
  return isScalar(key) ? textOf(key) : String(key);
}

function isNamed(name: string): (pair: Pair) => boolean {
  return (pair) => nameOf(pair).trim().toLowerCase() === name;
}

function startOf(node: unknown): number {
  return isNode(node) ? (node.range?.[0] ?? 0) : 0;
}
