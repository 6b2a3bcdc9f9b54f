// A quick scanner for tidy pages. It gives up on anything else, rather than differ from a browser.
import { decodeHTML } from 'entities/decode';
import { PlainBuilder } from './plain-builder.ts';
import { tagNameAt } from './tag-names.ts';
import type { MarkupElement } from './tree.ts';

const SPACE = '[\\t\\n\\f ]';
const VALUE = `(?:"[^"]*"|'[^']*'|[^\\t\\n\\f "'>]+)`;
const ATTRIBUTE = `(?:${SPACE}+|(?<=["']))[^\\t\\n\\f "'<>/=]+(?:${SPACE}*=${SPACE}*${VALUE})?`;
const ATTRIBUTES = new RegExp(`(?:${ATTRIBUTE})*`, 'y');
const TAG_END = new RegExp(`${SPACE}*/?>`, 'y');
const COMMENT = /<!--(?:-?>|([\s\S]*?)--!?>)|<(?:!(?!--)|(?=\?))([^>]*)>/y;

/** Elements whose content is text up to their end tag. */
const RAW_TEXT_ENDS = new Map(
  ['script', 'style', 'title', 'textarea', 'iframe', 'noembed', 'noframes', 'noscript'].map(
    (name) => [name, new RegExp(`</${name}(?=${SPACE}|[/>])`, 'gi')],
  ),
);

const GAVE_UP = -1;

const OPENING = '<'.charCodeAt(0);
const CLOSING = '>'.charCodeAt(0);
const SLASH = '/'.charCodeAt(0);

/** The tree that a browser would build, or nothing. Line ends must already be LF. */
export function parsePlainHtml(html: string): MarkupElement | undefined {
  if (html.includes('\0')) return undefined;

  const builder = new PlainBuilder();
  builder.isStandard = /^[\t\n\f ]*<!doctype html>/i.test(html);

  for (let at = 0; at < html.length; ) {
    at =
      html.charCodeAt(at) === OPENING ? scanMarkup(html, at, builder) : scanText(html, at, builder);
    if (at === GAVE_UP) return undefined;
  }
  return builder.finish();
}

function scanText(html: string, start: number, builder: PlainBuilder): number {
  const next = html.indexOf('<', start + 1);
  const end = next < 0 ? html.length : next;
  return builder.text(unescaped(html.slice(start, end))) ? end : GAVE_UP;
}

function scanMarkup(html: string, start: number, builder: PlainBuilder): number {
  const isEndTag = html.charCodeAt(start + 1) === SLASH;
  const nameStart = start + (isEndTag ? 2 : 1);
  const name = tagNameAt(html, nameStart);
  if (name === '') {
    const isText = !/[!?/]/.test(html.charAt(start + 1));
    return isText ? scanText(html, start, builder) : scanComment(html, start, builder);
  }

  const nameEnd = nameStart + name.length;
  const attributesEnd = skip(ATTRIBUTES, html, nameEnd);
  const end =
    html.charCodeAt(attributesEnd) === CLOSING
      ? attributesEnd + 1
      : skip(TAG_END, html, attributesEnd);
  if (end === attributesEnd) return GAVE_UP;
  if (isEndTag) return builder.close(name) ? end : GAVE_UP;

  const isSelfClosing = end - 2 >= attributesEnd && html.charCodeAt(end - 2) === SLASH;
  if (!builder.open(name, html.slice(nameEnd, attributesEnd), isSelfClosing)) return GAVE_UP;
  if (builder.inSvg) return end;

  const content = (name === 'pre' || name === 'textarea') && html[end] === '\n' ? end + 1 : end;
  return RAW_TEXT_ENDS.has(name) ? scanRawText(html, content, name, builder) : content;
}

/** Passes over a part of a tag. Unlike `exec`, `test` allocates nothing. */
function skip(part: RegExp, html: string, start: number): number {
  if (html.charCodeAt(start) === CLOSING) return start;

  part.lastIndex = start;
  return part.test(html) ? part.lastIndex : start;
}

function scanRawText(html: string, start: number, name: string, builder: PlainBuilder): number {
  const endTag = RAW_TEXT_ENDS.get(name);
  if (endTag) endTag.lastIndex = start;
  const end = endTag?.exec(html)?.index;
  if (end === undefined) return GAVE_UP;

  // Such a script may run on past its first end tag.
  const text = html.slice(start, end);
  if (name === 'script' && text.includes('<!--') && /<script/i.test(text)) return GAVE_UP;

  builder.text(name === 'title' || name === 'textarea' ? unescaped(text) : text);
  return end;
}

function scanComment(html: string, start: number, builder: PlainBuilder): number {
  COMMENT.lastIndex = start;
  const [whole, comment, declaration] = COMMENT.exec(html) ?? [];
  if (whole === undefined || (builder.inSvg && declaration !== undefined)) return GAVE_UP;

  if (!/^<!doctype/i.test(whole)) builder.comment(comment ?? declaration ?? '');
  return start + whole.length;
}

function unescaped(text: string): string {
  return text.includes('&') ? decodeHTML(text) : text;
}
