// HTML's rules for building a tree, for pages that need no repair beyond implied tags.
import { checkElementCount, MarkupElement, nameSet } from './tree.ts';

/** A tag may cost a search through all the open elements. The full parser keeps an index instead. */
const PLAIN_MAX_DEPTH = 64;
const PLAIN_MAX_TEMPLATES = 8;

const VOID = nameSet(`area base basefont bgsound br col embed hr img input link meta param source
  track wbr`);
const HEAD_CONTENT = nameSet(
  'base basefont bgsound link meta noframes noscript script style title',
);
const HEADINGS = nameSet('h1 h2 h3 h4 h5 h6');
const SECTIONS = nameSet(`address article aside blockquote center dd details dialog dir div dl dt
  fieldset figcaption figure footer header hgroup li main menu nav ol p pre search section summary
  ul`);
const ENDS_PARAGRAPH = new Set([...SECTIONS, ...HEADINGS, 'form', 'hr', 'table']);
const SCOPE_LIMITS = nameSet('body table td th caption');
const LIST_ITEM_LIMITS = new Set([...ENDS_PARAGRAPH, ...SCOPE_LIMITS, 'button']);
for (const name of ['address', 'dialog', 'div', 'p']) LIST_ITEM_LIMITS.delete(name);

/** A browser reopens or remembers these when something else ends them. */
const NEEDS_END_TAG = nameSet('a b big code em font form i s small strike strong tt u');
const RARE = nameSet(`applet body frame frameset head html image keygen listing marquee math nobr
  object plaintext rb rp rt rtc search xmp`);
const NEVER_NESTED = nameSet('a button form');
const ENDS_SVG = new Set([
  ...SECTIONS,
  ...HEADINGS,
  ...NEEDS_END_TAG,
  ...RARE,
  ...nameSet('br embed foreignobject hr img meta ruby span sub sup table var'),
]);

/** The elements that each part of a table may stand in. The first is implied where it is missing. */
const TABLE_PARENTS = new Map([
  ['td', ['tr']],
  ['th', ['tr']],
  ['tr', ['tbody', 'thead', 'tfoot']],
  ['col', ['colgroup']],
  ...['tbody', 'thead', 'tfoot', 'caption', 'colgroup'].map((name): [string, string[]] => [
    name,
    ['table'],
  ]),
]);
const TABLE_FRAME = nameSet('table tbody thead tfoot tr colgroup');

/** Each method returns false if the page needs the full parser. */
export class PlainBuilder {
  readonly document = new MarkupElement('#document');
  /** Pages without the modern doctype may follow older rules. */
  isStandard = false;

  /** Those that are open. */
  readonly #templates: MarkupElement[] = [];
  #current = this.document;
  #phase: 'start' | 'head' | 'after-head' | 'body' = 'start';
  #html: MarkupElement | undefined;
  #head: MarkupElement | undefined;
  #svg: MarkupElement | undefined;
  #inSelect = false;
  #openParagraphs = 0;
  #elements = 0;

  get inSvg(): boolean {
    return this.#svg !== undefined;
  }

  open(name: string, attributes: string, selfClosing: boolean): boolean {
    checkElementCount(++this.#elements);

    if (name === 'template') return this.#openTemplate(attributes);
    if (this.#phase !== 'body') {
      if (name === 'html' || name === 'head' || name === 'body')
        return this.#frame(name, attributes);
      if (HEAD_CONTENT.has(name) && (name !== 'noscript' || this.#phase !== 'after-head')) {
        const element = new MarkupElement(name, this.#ensureHead(), attributes);
        if (!VOID.has(name)) this.#current = element;
        return true;
      }
      this.#frame('body', '');
    }
    if (this.#current.depth >= PLAIN_MAX_DEPTH || !this.#makeRoomFor(name)) return false;

    const element = new MarkupElement(name, this.#current, attributes);
    const isForeign = this.inSvg || name === 'svg';
    if (isForeign ? selfClosing : VOID.has(name)) return true;

    this.#current = element;
    if (isForeign) this.#svg ??= element;
    else if (name === 'p') this.#openParagraphs++;
    else if (name === 'select') this.#inSelect = true;
    return true;
  }

  close(name: string): boolean {
    if (this.#phase !== 'body') return this.#closeBeforeBody(name);
    if (name === 'body' || name === 'html') return !this.inSvg;
    if (name === 'template') return this.#closeTemplate();
    if (name === this.#current.name) return this.#pop();
    if (this.inSvg) return false;

    if (this.#inSelect) {
      const ended = name === 'select' || name === 'optgroup' ? this.#find(name) : undefined;
      return ended !== undefined && this.#endThrough(ended);
    }
    if (name === 'table' || TABLE_PARENTS.has(name)) {
      const ended = this.#find(name, (limit) => limit === 'table');
      return ended !== undefined && this.#endThrough(ended);
    }
    if (!SECTIONS.has(name) || TABLE_FRAME.has(this.#current.name)) return false;

    const ended = this.#find(name, (limit) => limitsScope(limit, name));
    if (ended) return this.#endThrough(ended);

    // A stray end tag is dropped, but that of a paragraph makes an empty one.
    return name !== 'p' || (this.open('p', '', false) && this.#pop());
  }

  text(text: string): boolean {
    const isBeforeBody = this.#phase !== 'body' && !HEAD_CONTENT.has(this.#current.name);
    if (!isBeforeBody && !TABLE_FRAME.has(this.#current.name)) {
      this.#current.appendText(text);
      return true;
    }

    const start = text.search(/[^\t\n\f\r ]/);
    if (!isBeforeBody) this.#current.appendText(text);
    if (start < 0) return true;
    return isBeforeBody && this.#frame('body', '') && this.text(text.slice(start));
  }

  comment(text: string): void {
    new MarkupElement('#comment', this.#current).appendText(text);
  }

  finish(): MarkupElement {
    if (this.#phase !== 'body') this.#frame('body', '');
    return this.document;
  }

  /** A template's content is no part of the page, so it goes into a tree of its own. */
  #openTemplate(attributes: string): boolean {
    const isOrdinaryPlace = this.#phase === 'body' && !this.inSvg && !this.#inSelect;
    if (!isOrdinaryPlace || TABLE_FRAME.has(this.#current.name)) return false;

    this.#templates.push(new MarkupElement('template', this.#current, attributes));
    this.#current = new MarkupElement('#template');
    return this.#templates.length <= PLAIN_MAX_TEMPLATES;
  }

  #closeTemplate(): boolean {
    const outside = this.#templates.pop()?.parent;
    if (!outside || this.#current.name !== '#template') return false;

    this.#current = outside;
    return true;
  }

  #frame(name: 'html' | 'head' | 'body', attributes: string): boolean {
    if (name === 'body') {
      this.#current = new MarkupElement(name, this.#ensureHead().parent, attributes);
      this.#phase = 'body';
      return true;
    }
    if (name === 'html' ? this.#html : this.#head) return false;

    if (name === 'html') this.#html = new MarkupElement(name, this.document, attributes);
    else this.#ensureHead(attributes);
    return true;
  }

  #ensureHead(attributes = ''): MarkupElement {
    this.#html ??= new MarkupElement('html', this.document);
    this.#head ??= new MarkupElement('head', this.#html, attributes);
    if (this.#phase === 'start') this.#phase = 'head';
    return this.#head;
  }

  #closeBeforeBody(name: string): boolean {
    if (name === 'body' || name === 'html') return this.#frame('body', '');
    if (name === this.#current.name && name !== 'head') return this.#pop();
    if (name !== 'head') return false;

    this.#ensureHead();
    this.#phase = 'after-head';
    return true;
  }

  /** Ends what the new element ends, and begins what it implies. */
  #makeRoomFor(name: string): boolean {
    const parent = this.#current.name;
    if (this.inSvg) return !ENDS_SVG.has(name) && parent !== 'title' && parent !== 'desc';

    if (this.#inSelect || name === 'option' || name === 'optgroup') {
      if (!this.#inSelect || (name !== 'option' && name !== 'optgroup')) return false;
      if (parent === 'option') this.#pop();
      return this.#current.name !== name || this.#pop();
    }

    if (TABLE_PARENTS.has(name)) return this.#makeRoomInTable(name);
    if (TABLE_FRAME.has(parent) || RARE.has(name)) return false;
    if (NEVER_NESTED.has(name) && this.#find(name)) return false;
    if (!ENDS_PARAGRAPH.has(name)) return true;

    if (!this.#endListItem(name) || !this.#endParagraph(name)) return false;
    return !HEADINGS.has(name) || !HEADINGS.has(this.#current.name) || this.#pop();
  }

  #endListItem(name: string): boolean {
    if (name !== 'li' && name !== 'dd' && name !== 'dt') return true;

    let item: MarkupElement | undefined = this.#current;
    while (item && !LIST_ITEM_LIMITS.has(item.name)) item = item.parent;

    const isSibling = name === 'li' ? item?.name === 'li' : /^d[dt]$/.test(item?.name ?? '');
    return item === undefined || !isSibling || this.#endThrough(item);
  }

  #endParagraph(name: string): boolean {
    if (this.#openParagraphs === 0) return true;

    const paragraph = this.#find('p', (limit) => limitsScope(limit, 'p'));
    return !paragraph || ((name !== 'table' || this.isStandard) && this.#endThrough(paragraph));
  }

  #makeRoomInTable(name: string): boolean {
    const parents = TABLE_PARENTS.get(name) ?? [];
    let parent: MarkupElement | undefined = this.#current;
    while (parent && parent.name !== 'table' && !parents.includes(parent.name)) {
      parent = parent.parent;
    }

    if (!parent) return false;
    if (parents.includes(parent.name)) return this.#endWithin(parent);
    return this.open(parents[0] ?? '', '', false);
  }

  /** The innermost open element of that name, short of a limit. */
  #find(name: string, isLimit?: (name: string) => boolean): MarkupElement | undefined {
    for (let open: MarkupElement | undefined = this.#current; open; open = open.parent) {
      if (open.name === name) return open;
      if (isLimit?.(open.name)) break;
    }
    return undefined;
  }

  #endThrough(element: MarkupElement): boolean {
    return this.#endWithin(element) && this.#pop();
  }

  #endWithin(element: MarkupElement): boolean {
    while (this.#current !== element) {
      if (NEEDS_END_TAG.has(this.#current.name)) return false;
      this.#pop();
    }
    return true;
  }

  #pop(): true {
    const ended = this.#current;
    if (ended === this.#svg) this.#svg = undefined;
    else if (ended.name === 'p') this.#openParagraphs--;
    else if (ended.name === 'select') this.#inSelect = false;

    this.#current = ended.parent ?? this.document;
    return true;
  }
}

/** Whether an end tag stops at this element in its search for the one that it ends. */
function limitsScope(name: string, ended: string): boolean {
  if (name === 'button') return ended === 'p';
  return name === 'ul' || name === 'ol' ? ended === 'li' : SCOPE_LIMITS.has(name);
}
