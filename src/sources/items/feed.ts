// The item `feed`: RSS, Atom and JSON Feed as one kind of list.

import { hashOf } from '../../runtime/hash.ts';
import type { ValueObject } from '../../values/value.ts';
import { libraries } from '../libraries.ts';
import { FEED_SUMMARY_MAX_CHARACTERS, VALUE_MAX_BYTES } from '../limits.ts';
import { parseHtml } from '../markup/html.ts';
import { collapseSpace, visibleText } from '../markup/tree.ts';
import { expandEntities } from '../markup/xml.ts';
import { oncePerDocument, type SourceDocument } from './document.ts';
import type { ItemResult } from './item-result.ts';
import { textWithoutNoise } from './regex.ts';

/** An item as its feed gives it. The summary and the content may be HTML. */
interface RawItem {
  readonly id?: string;
  readonly title?: string;
  readonly link?: string;
  readonly published?: string;
  readonly summary?: string;
  readonly content?: string;
}

interface FeedItem extends ValueObject {
  readonly id: string;
  readonly published: string | null;
}

const XML_FEED_END = /<\/(?:\w+:)?(?:rss|feed|rdf)\s*>|<(?:rss|feed)\b[^<>]*\/>/i;
const XML_ENTRY = /<(?:\w+:)?(?:item|entry)[\s>]/i;

const rawItemsOf = oncePerDocument((document): RawItem[] => {
  const text = expandEntities(document.text).trim();
  const isXml = text.startsWith('<');

  // A feed that is cut short must not pass for a shorter one.
  if (!isXml || XML_FEED_END.test(text)) {
    if (isXml ? !XML_ENTRY.test(text) : isEmptyJsonFeed(text)) return [];
    try {
      return parseRawItems(text);
    } catch {
      // The library says no more than that the format is wrong.
    }
  }

  const advertised = /<link\s[^<>]*(?:rss\+xml|atom\+xml|feed\+json)[^<>]*>/i.exec(text)?.[0];
  const href = /\shref\s*=\s*["']?([^\s"'>]+)/i.exec(advertised ?? '')?.[1];
  const found = href
    ? `The page names its feed: ${URL.parse(href, document.url) ?? href}`
    : document.describe();
  throw new Error(`The body is not a whole RSS, Atom or JSON feed. ${found}`);
});

function isEmptyJsonFeed(text: string): boolean {
  return (
    text.includes('jsonfeed.org') && /"items"\s*:\s*\[\s*\]/.test(text) && !/"id"\s*:/.test(text)
  );
}

function parseRawItems(text: string): RawItem[] {
  const { format, feed } = libraries.feedsmith().parseFeed(text);

  switch (format) {
    case 'rss':
      return (feed.items ?? []).map((item) => ({
        id: item.guid?.value,
        title: item.title,
        link: item.link ?? item.guid?.value?.match(/^https?:.*/)?.[0] ?? item.enclosures?.[0]?.url,
        published: item.pubDate ?? item.dc?.dates?.[0],
        summary: item.description,
        content: item.content?.encoded,
      }));
    case 'rdf':
      return (feed.items ?? []).map((item) => ({
        id: item.rdf?.about,
        title: item.title,
        link: item.link,
        published: item.dc?.dates?.[0],
        summary: item.description,
        content: item.content?.encoded,
      }));
    case 'atom':
      return (feed.entries ?? []).map(({ id, title, links, ...raw }) => ({
        id,
        title: title?.type?.endsWith('html') ? textOfHtml(title.value) : title?.value,
        link: links?.find(({ rel = 'alternate' }) => rel === 'alternate')?.href,
        published: raw.published ?? raw.updated,
        summary: raw.summary?.value,
        content: raw.content?.value,
      }));
    case 'json':
      return (feed.items ?? []).map((item) => ({
        id: item.id,
        title: item.title,
        link: item.url ?? item.external_url,
        published: item.date_published,
        summary: item.summary,
        content: item.content_html ?? item.content_text,
      }));
  }
}

/** The `ignore` patterns are applied here, before an item's id is made from what is left. */
export function readFeed(document: SourceDocument, ignore: readonly string[]): ItemResult {
  const items = rawItemsOf(document)
    .map((raw) => itemOf(raw, document.url, ignore))
    .map((item) => ({ item, json: JSON.stringify(item) }))
    .sort((a, b) => compare(b.item.published, a.item.published) || compare(a.json, b.json));
  const distinct = [...new Map(items.map(({ item, json }) => [json, item])).values()];

  const fits = Buffer.byteLength(JSON.stringify(distinct)) <= VALUE_MAX_BYTES;
  return { matches: [fits ? distinct : distinct.map(({ summary: _, ...item }) => item)] };
}

function itemOf(raw: RawItem, feedUrl: string, ignore: readonly string[]): FeedItem {
  const clean = (text = ''): string => textWithoutNoise(collapseSpace(text), ignore);
  const title = clean(raw.title);
  const link = clean(raw.link);
  const summary = clean(textOfHtml(raw.summary));
  const content = clean(textOfHtml(raw.content));
  const digest = hashOf(title, summary, content).slice(0, 16);
  const isRelative = link !== '' && URL.parse(link) === null && feedUrl.startsWith('http');

  return {
    id: clean(raw.id) || link || digest,
    title,
    link: (isRelative ? URL.parse(link, feedUrl)?.href : link) || null,
    published: isoDate(clean(raw.published)),
    summary: shortened(summary || content),
    digest,
  };
}

function textOfHtml(html = ''): string {
  return /[<&]/.test(html) ? visibleText(parseHtml(html), false) : html;
}

function shortened(text: string): string {
  if (text.length <= FEED_SUMMARY_MAX_CHARACTERS) return text;
  return `${text.slice(0, FEED_SUMMARY_MAX_CHARACTERS - 1).replace(/\p{Cs}$/u, '')}…`;
}

/** A time without a zone is UTC, so that peers in different zones read the same value. */
function isoDate(text: string): string | null {
  const hasZone = /(?:Z|[+-]\d\d:?\d\d|\b(?:UTC?|GMT|[ECMP][SD]T))$/i.test(text);
  const time = Date.parse(hasZone ? text : text + (/\dT\d/.test(text) ? 'Z' : ' UTC'));
  return text === '' || Number.isNaN(time) ? null : new Date(time).toISOString();
}

function compare(a: string | null, b: string | null): number {
  return Number((a ?? '') > (b ?? '')) - Number((a ?? '') < (b ?? ''));
}
