// The names of CQs: what one may be, and the one that a CQ gets if it has none.
import { canonicalJson, hashOf } from '../runtime/hash.ts';
import type { Field } from './fields.ts';
import { NAME_MAX_BYTES } from './limits.ts';
import { fillIn } from './placeholders.ts';
import type { StreamFields } from './stream/stream-fields.ts';
import type { SourceFields } from './watch/source.ts';

const PLACE_MAX_CHARS = 40;
const PART_MAX_CHARS = 24;

const OPERATOR_WORDS = new Map(
  Object.entries({
    '<': 'below',
    '<=': 'at most',
    '>': 'above',
    '>=': 'at least',
    '=': 'is',
    '!=': 'not',
  }),
);

/** The name of a CQ or of a peer. Names are shown everywhere, so they take no placeholders. */
export function readName(field: Field): string {
  const text = field.text();
  const name = text.trim();

  if (name === '') throw field.mistake('A name cannot be empty. Write one, or leave it out.', 0);
  if (Buffer.byteLength(name) > NAME_MAX_BYTES) {
    throw field.mistake(`A name has at most ${NAME_MAX_BYTES} bytes. Shorten it.`, 0);
  }

  const control = name.search(/[\p{Cc}\p{Zl}\p{Zp}]/u);
  if (control >= 0) throw field.mistake('A name is one line with no control characters.', control);

  const placeholder = text.search(/\$\{\w+\}/);
  if (placeholder >= 0) {
    throw field.mistake(
      'A name cannot hold a placeholder, since names are shown. Write it out.',
      placeholder,
    );
  }
  return name;
}

/**
 * As example.com-quotes-nasdaq-above-100-k3x9w2a1. Posting the same watch again must find the same
 * CQ, so this cannot change. The hash keeps apart what the words do not, and sees no secret's value.
 */
export function derivedName(fields: SourceFields, when: string): string {
  const { source, method, headers, body, item } = fields;
  const suffix = suffixOf({ source, method, headers, body, item, when });

  // Credentials, the query and long runs that may be tokens stay out of the words.
  const place = fillIn(source)
    .replace(/^\w+:\/\/(?:[^/?#]*@)?(?:www\.)?/i, '')
    .replace(/[?#].*/s, '')
    .replace(/\w{20,}/g, '');
  const what = item === 'text' ? '' : item.replace(/^\w+:/, '');
  const how = when === 'changes' ? '' : when.replace(/[<>!]?=|[<>]/g, wordsFor);

  const parts = [
    slug(place, PLACE_MAX_CHARS),
    slug(what, PART_MAX_CHARS),
    slug(how, PART_MAX_CHARS),
  ];
  return [...parts, suffix].filter((part) => part !== '').join('-');
}

/** As orders-payments-k3x9w2a1. Like a watch's, it cannot change. */
export function derivedStreamName({ streams, sql }: StreamFields): string {
  const names = Object.keys(streams).sort();
  const sources = names.map((name) => [name, streams[name]?.source, streams[name]?.item]);
  return `${slug(names.join(' '), PLACE_MAX_CHARS) || 'query'}-${suffixOf({ sources, sql })}`;
}

function suffixOf(identity: object): string {
  const digest = hashOf('name', canonicalJson(identity));
  return Number.parseInt(digest.slice(0, 13), 16).toString(36).padStart(8, '0').slice(-8);
}

function wordsFor(operator: string): string {
  return ` ${OPERATOR_WORDS.get(operator)} `;
}

/** Needs no quoting in a shell or a URL. */
function slug(text: string, maxChars: number): string {
  const words = text.toLowerCase().match(/[a-z\d]+(?:\.[a-z\d]+)*/g) ?? [];
  return words.join('-').slice(0, maxChars).replace(/[-.]$/, '');
}
