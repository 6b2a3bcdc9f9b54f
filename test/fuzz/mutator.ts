// Seeded inputs: sentences of a grammar, and small damage to text, JSON data and bytes.
import { pick, seededRandom } from '../../src/runtime/random.ts';

const ODD_TEXTS = [
  ...'"\'`\\()[]{}<>|&$%@#?*+-.,:;=/^~!_ \t\n\r\0',
  ...['{{', '}}', '${', '--', '/*', '%00', '%zz', '%E0%A4', '\\u', '..', '::'],
  ...[
    '\ud800',
    '\udc00',
    '\u00a0',
    '\u2028',
    '\u202e',
    '\ufeff',
    'İ',
    'ß',
    'ſ',
    '😀',
    '٣',
    '１',
    '−',
  ],
  ...['__proto__', 'constructor', 'toString', 'null', 'NaN', 'Infinity', 'undefined'],
];

const ODD_NUMBERS = [
  ...['0', '-0', '-1', '0.5', '00', '1e-400', '1e308', '1e999', '0x10', '65536', '2147483648'],
  ...['4294967296', '8640000000000001', '9007199254740991', '9007199254740993', '9'.repeat(400)],
];

const ODD_VALUES = [
  ...[null, true, false, '', [], {}, [[]], [null], [{}], { length: 3 }, { toString: 1 }],
  ...[0, -1, 0.5, 2 ** 31, 2 ** 53 - 1, 1 - 2 ** 53, 1e308, -1e308],
  JSON.parse('{"__proto__":{"polluted":true}}'),
];

const TOKEN = /\p{L}+|\d+(?:\.\d+)?|\s+|./gsu;
const GRAMMAR_DEPTH = 7;

export class Mutator {
  #random;

  constructor(seed) {
    this.#random = seededRandom(seed);
  }

  below(bound) {
    return Math.floor(this.#random() * bound);
  }

  pick(choices) {
    return pick(this.#random, choices);
  }

  /** A grammar maps each name to its alternatives, in which `«name»` stands for another sentence. */
  sentence(grammar, name, depth = 0) {
    // The first alternative is the one that ends the recursion.
    const form = depth >= GRAMMAR_DEPTH ? grammar[name][0] : this.pick(grammar[name]);
    return form.replace(/«(\w+)»/g, (_, inner) => this.sentence(grammar, inner, depth + 1));
  }

  /** A sentence, damaged in up to three places with the help of another. */
  text(grammar, name) {
    let text = this.sentence(grammar, name);
    for (let edits = this.pick([0, 0, 1, 1, 2, 3]); edits > 0; edits--) {
      text = this.damageText(text, this.sentence(grammar, name));
    }
    return text;
  }

  damageText(text, donor = text) {
    const tokens = text.match(TOKEN) ?? [];
    const donated = donor.match(TOKEN) ?? [''];
    const at = this.below(tokens.length + 1);
    const end = at + 1 + this.below(4);
    const [head, span, tail] = [tokens.slice(0, at), tokens.slice(at, end), tokens.slice(end)].map(
      (part) => part.join(''),
    );
    const times = Math.min(
      this.pick([2, 2, 3, 40, 300, 5000]),
      Math.ceil(60_000 / (span.length + 1)),
    );

    return this.pick([
      () => head,
      () => head + tail,
      () => head + tail + span,
      () => head + span.toUpperCase() + tail,
      () => head + span.repeat(times) + tail,
      () => head + '('.repeat(times) + span + ')'.repeat(times) + tail,
      () => head + donated.slice(this.below(donated.length)).join(''),
      () => head + this.pick(donated) + span + tail,
      () => head + this.pick(ODD_TEXTS) + span + tail,
      () => head + this.pick(ODD_TEXTS).repeat(times) + span + tail,
      () => head + (span + tail).replace(/\p{L}+/u, () => this.pick(ODD_TEXTS)),
      () => head + (span + tail).replace(/\d+/, this.pick(ODD_NUMBERS)),
    ])();
  }

  /** A copy of JSON data in which one node, anywhere, is damaged. */
  damageData(data) {
    const copy = { root: structuredClone(data) };
    const places = placesIn(copy);
    const [parent, key] = this.pick(places);
    const [donorParent, donorKey] = this.pick(places);

    const value = this.#damaged(parent[key], structuredClone(donorParent[donorKey]));
    if (value !== undefined) parent[key] = value;
    else if (Array.isArray(parent)) parent.splice(Number(key), 1);
    else delete parent[key];
    return copy.root ?? null;
  }

  damageBytes(bytes) {
    const at = this.below(bytes.length);
    const [head, tail] = [bytes.subarray(0, at), bytes.subarray(at + 1)];
    // CBOR heads: huge lengths, lengths left open, tags, floats and deep nesting.
    const odd = this.pick([
      '1b',
      '5b',
      '7a',
      '9a',
      '9f',
      'bf',
      'c2',
      'f7',
      'fb',
      'ff',
      '81'.repeat(20_000),
    ]);

    return this.pick([
      () => head,
      () => Buffer.concat([head, tail]),
      () => Buffer.concat([head, Uint8Array.of(bytes[at] ^ (1 << this.below(8))), tail]),
      () => Buffer.concat([head, Buffer.from(odd, 'hex'), tail]),
      () => Buffer.concat([bytes, tail]),
    ])();
  }

  #damaged(value, donor) {
    const odd = () => structuredClone(this.pick(ODD_VALUES));
    if (this.below(3) === 0)
      return this.pick([odd, odd, () => undefined, () => donor, () => [value]])();

    if (typeof value === 'string') return this.damageText(value);
    if (typeof value === 'number')
      return this.pick([value + 1, value - 1, -value, value * 1e6, odd()]);
    if (typeof value === 'boolean') return !value;
    if (Array.isArray(value))
      return this.pick([[...value, ...value], value.toReversed(), [...value, donor]]);
    return { ...value, [this.pick(ODD_TEXTS)]: donor };
  }
}

function placesIn(node) {
  if (typeof node !== 'object' || node === null || ArrayBuffer.isView(node)) return [];
  return Object.keys(node).flatMap((key) => [[node, key], ...placesIn(node[key])]);
}
