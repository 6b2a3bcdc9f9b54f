// The light tree that pages and XML are read into, and the text that a person sees in it.
import { decodeHTMLAttribute } from 'entities/decode';
import { DOCUMENT_MAX_DEPTH, PAGE_MAX_ELEMENTS } from '../limits.ts';
import { spend, spendOnText } from '../step-budget.ts';

export type MarkupNode = MarkupElement | string;

const ATTRIBUTE = /([^\t\n\f =]+)(?:[\t\n\f ]*=[\t\n\f ]*(?:"([^"]*)"|'([^']*)'|([^\t\n\f ]+)))?/g;

/** Letters, digits, hyphens and underscores can be written as entities, though they hardly ever are. */
const ESCAPED_NAME = /&(?:#|lowbar|UnderBar|fjlig)/;

/** An element or, with a name such as `#document` or `#comment`, one of those. Names are in lower case. */
export class MarkupElement {
  readonly name: string;
  readonly parent: MarkupElement | undefined;
  readonly children: MarkupNode[] = [];
  readonly depth: number;

  /** Kept as written until they are asked for, which most never are. */
  #attributes: ReadonlyMap<string, string> | string;

  constructor(
    name: string,
    parent?: MarkupElement,
    attributes: ReadonlyMap<string, string> | string = '',
  ) {
    this.name = name;
    this.parent = parent;
    this.#attributes = attributes;
    this.depth = parent ? parent.depth + 1 : 0;

    checkDepth(this.depth);
    parent?.children.push(this);
  }

  get attributes(): ReadonlyMap<string, string> {
    if (typeof this.#attributes === 'string') this.#attributes = parseAttributes(this.#attributes);
    return this.#attributes;
  }

  attribute(name: string): string | undefined {
    const written = this.#attributes;
    if (written === '') return undefined;

    if (typeof written === 'string') {
      spendOnText(written);
      if (!written.toLowerCase().includes(name)) return undefined;
    }
    const value = this.attributes.get(name);
    spendOnText(value ?? '');
    return value;
  }

  /** False only if neither its id nor its class holds the word. It costs far less than parsing. */
  mayBeNamed(word: string): boolean {
    const written = this.#attributes;
    if (typeof written !== 'string') return true;

    spendOnText(written);
    return written.length > word.length && (written.includes(word) || ESCAPED_NAME.test(written));
  }

  appendText(text: string): void {
    const last = this.children.at(-1);
    if (typeof last === 'string') this.children[this.children.length - 1] = last + text;
    else if (text !== '') this.children.push(text);
  }
}

export function checkDepth(depth: number): void {
  if (depth > DOCUMENT_MAX_DEPTH) {
    throw new Error(
      `The document nests more than ${DOCUMENT_MAX_DEPTH} levels deep. Read it with regex: instead.`,
    );
  }
}

export function checkElementCount(count: number): void {
  if (count > PAGE_MAX_ELEMENTS) {
    throw new Error(
      `The page has more than ${PAGE_MAX_ELEMENTS} elements. Read it with regex: instead.`,
    );
  }
}

export function isElement(node: MarkupNode): node is MarkupElement {
  return typeof node !== 'string' && node.name[0] !== '#';
}

function parseAttributes(written: string): Map<string, string> {
  const attributes = new Map<string, string>();

  for (const [, name = '', double, single, bare] of written.matchAll(ATTRIBUTE)) {
    const key = name.toLowerCase();
    if (!attributes.has(key))
      attributes.set(key, decodeHTMLAttribute(double ?? single ?? bare ?? ''));
  }
  return attributes;
}

export function nameSet(names: string): ReadonlySet<string> {
  return new Set(names.split(/\s+/));
}

const UNSEEN = nameSet('head script style template noscript noframes noembed iframe datalist');

const BLOCKS = nameSet(`address article aside blockquote body br button caption center dd details
  dialog dir div dl dt fieldset figcaption figure footer form h1 h2 h3 h4 h5 h6 header hgroup hr
  legend li main menu nav ol optgroup option p pre search section select summary svg table tbody td
  text textarea tfoot th thead title tr ul`);

/** The element itself is read even if it is a script or hidden, since it was asked for. */
export function visibleText(root: MarkupElement, isXml: boolean): string {
  let text = '';

  const visit = (element: MarkupElement): void => {
    spend(element.children.length);
    for (const child of element.children) {
      if (typeof child === 'string') text += child;
      else if (isElement(child) && (isXml || !isUnseen(child))) {
        const gap = isXml || BLOCKS.has(child.name) ? ' ' : '';
        text += gap;
        visit(child);
        text += gap;
      }
    }
  };
  visit(root);
  return collapseSpace(text);
}

function isUnseen(element: MarkupElement): boolean {
  return UNSEEN.has(element.name) || element.attribute('hidden') !== undefined;
}

/** Soft hyphens and zero-width spaces go too, since a change in them is invisible. */
export function collapseSpace(text: string): string {
  spendOnText(text);
  return text
    .replace(/[\u00ad\u200b]/g, '')
    .replace(/\s{2,}|[^\S ]/g, ' ')
    .trim();
}
