// A response's body as text and as trees, each made at most once however many items read it.

import type { SourceResponse } from '../fetcher.ts';
import { parseHtml } from '../markup/html.ts';
import { type MarkupElement, nameSet, visibleText } from '../markup/tree.ts';
import { type Dom, domOfTree, parseXml, treeOfDom } from '../markup/xml.ts';
import { spendOnText } from '../step-budget.ts';
import { decode } from '../text/decode.ts';
import { excerpt } from '../text/excerpt.ts';

/** How much of a document is searched for its kind and its language. */
const START_CHARACTERS = 4_096;

const FIRST_TAG = /^\s*(?:<(?:\?[^>]*|!--(?:[^-]|-(?!->))*--)>\s*)*<(?:!doctype\s+)?([^\s/>[]+)/i;
const HTML_TAGS = nameSet(`a article b body br center div font form h1 h2 h3 head header img li link
  main meta nav ol p pre script section span style table td title tr ul`);

export class SourceDocument {
  readonly url: string;
  /** Line ends are LF. */
  readonly text: string;
  readonly isCharsetGuessed: boolean;
  readonly format: 'html' | 'xml' | 'other';

  readonly #contentLanguage: string | undefined;

  // Not held by `oncePerDocument`: a tree in a WeakMap costs more to collect than to build.
  readonly #tree = once(
    (): MarkupElement =>
      this.format === 'xml' ? treeOfDom(this.dom.document) : parseHtml(this.text),
  );
  readonly #dom = once(
    (): Dom => (this.format === 'xml' ? parseXml(this.text) : domOfTree(this.tree)),
  );

  constructor({ url, headers, body }: SourceResponse, charset: string | undefined) {
    const contentType = headers['content-type'] ?? '';
    const { text, guessed } = decode(body, { charset, contentType });

    spendOnText(text);
    this.url = url;
    this.text = text.includes('\r') ? text.replace(/\r\n?/g, '\n') : text;
    this.isCharsetGuessed = guessed;
    this.format = formatOf(this.text.slice(0, START_CHARACTERS), contentType);
    this.#contentLanguage = headers['content-language'];
  }

  get tree(): MarkupElement {
    return this.#tree();
  }

  get dom(): Dom {
    return this.#dom();
  }

  get language(): string | undefined {
    const start = this.format === 'other' ? '' : this.text.slice(0, START_CHARACTERS);
    const declared =
      /<html\s[^<>]*?(?<![\w-])lang\s*=\s*["']?([\w-]+)/i.exec(start) ??
      /<meta\s[^<>]*content-language[^<>]*content\s*=\s*["']?([\w-]+)/i.exec(start) ??
      (this.format === 'xml'
        ? /(?:\sxml:lang\s*=\s*["']|<language>\s*)([\w-]+)/.exec(start)
        : null);
    return declared?.[1] ?? this.#contentLanguage;
  }

  /** A sentence on what the body holds, for when an item did not find what it looked for. */
  describe(): string {
    spendOnText(this.text);
    if (this.text.trim() === '') return 'The body is empty.';
    if (this.format !== 'html') return `The body begins ${excerpt(this.text)}.`;

    const text = visibleText(this.tree, false);
    const found = text === '' ? 'The page shows no text.' : `The page begins ${excerpt(text)}.`;
    const isScriptBuilt = /<script/i.test(this.text) && text.length < 80 + this.text.length / 200;
    return isScriptBuilt
      ? `${found} It looks built by scripts, which are not run: watch the JSON that they fetch.`
      : found;
  }
}

/** Makes a parser run once for each document. */
export function oncePerDocument<Parsed>(
  parse: (document: SourceDocument) => Parsed,
): (document: SourceDocument) => Parsed {
  const parses = new WeakMap<SourceDocument, () => Parsed>();

  return (document) => {
    const parsed = parses.get(document) ?? once(() => parse(document));
    parses.set(document, parsed);
    return parsed();
  };
}

/** A failure is remembered too. */
function once<Made>(make: () => Made): () => Made {
  let outcome: { made: Made } | { error: unknown } | undefined;

  return () => {
    try {
      outcome ??= { made: make() };
    } catch (error) {
      outcome = { error };
    }

    if ('error' in outcome) throw outcome.error;
    return outcome.made;
  };
}

/** Servers label feeds as HTML and pages as plain text, so the body's first tag counts too. */
function formatOf(start: string, contentType: string): SourceDocument['format'] {
  const root = FIRST_TAG.exec(start)?.[1];
  if (root?.toLowerCase() === 'html') return 'html';
  if (root === undefined) return /html/i.test(contentType) ? 'html' : 'other';

  const isDeclared = /^\s*<(\?xml|!DOCTYPE)/.test(start) || /^(rss|feed|rdf:RDF)$/.test(root);
  if (isDeclared || /^[^;]*(?<!xhtml\+)xml/i.test(contentType)) return 'xml';
  if (/html/i.test(contentType) || HTML_TAGS.has(root.toLowerCase())) return 'html';
  return /^[\p{L}_]/u.test(root) && /<\/|\/>/.test(start) ? 'xml' : 'other';
}
