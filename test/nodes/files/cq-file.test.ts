// biome-ignore-all lint/suspicious/noTemplateCurlyInString: these are a definition's placeholders
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import iconv from 'iconv-lite';
import { expect, test } from 'vitest';
import { parseCqFile, readCqFile } from '../../../nodes/files/cq-file.ts';
import { TextFile } from '../../../nodes/files/text-file.ts';
import { definitionFromOptions } from '../../../nodes/files/watch-from-options.ts';
import { scratchFolder } from '../../support/command.ts';

const SOURCE = 'source: https://example.com/\n';
const read = (content, environment = {}) =>
  parseCqFile(new TextFile('cqs.yaml', Buffer.from(content)), environment);

const EXAMPLE = `name: café-prices
source: https://example.com/quotes     # also: method, headers
item: css:#nasdaq                      # default: text
when: increases by 5%
every: 30s
query: { source: https://example.com/ibm.json, item: json:$.price }
notify: [https://example.com/hook, mailto:me@example.com]
stop: 90d
`;

const EXPECTED = {
  name: 'café-prices',
  source: 'https://example.com/quotes',
  item: 'css:#nasdaq',
  when: 'increases by 5%',
  every: '30s',
  query: { source: 'https://example.com/ibm.json', item: 'json:$.price' },
  notify: [{ url: 'https://example.com/hook' }, { url: 'mailto:me@example.com' }],
  stop: '90d',
};

test.each([
  ['as it is', EXAMPLE],
  ['with a byte-order mark', `\ufeff${EXAMPLE}`],
  ['in UTF-16', iconv.encode(EXAMPLE, 'utf-16le', { addBOM: true })],
  ['in UTF-16 with no mark', iconv.encode(EXAMPLE, 'utf-16be')],
  ['in windows-1252', iconv.encode(EXAMPLE, 'windows-1252')],
  ['in a declared code page', iconv.encode(`# encoding: cp850\n${EXAMPLE}`, 'cp850')],
  ['with CRLF', EXAMPLE.replaceAll('\n', '\r\n')],
  ['with CR', EXAMPLE.replaceAll('\n', '\r')],
  ['with keys in capitals', EXAMPLE.replace(/\w+: /g, (key) => key.toUpperCase())],
  ['as JSON', JSON.stringify([EXPECTED], null, '\t')],
  ['between empty documents', `---\n---\n${EXAMPLE}---\n`],
])('a file reads the same %s', (_how, content) => expect(read(content)).toEqual([EXPECTED]));

test('a guessed encoding is said, with its position', () => {
  expect(new TextFile('f', iconv.encode(EXAMPLE, 'windows-1252')).warning).toMatch(
    /^f:1:10: .*windows-1252/,
  );
  expect(new TextFile('f', Buffer.from(EXAMPLE)).warning).toBeUndefined();
});

test('a stray byte in UTF-8 is refused, since either reading would garble the file', () => {
  const mixed = Buffer.concat([Buffer.from(`${SOURCE}name: café `), Buffer.from([0xe9])]);
  expect(() => read(mixed)).toThrow(/^cqs.yaml:2:12: This byte is not UTF-8/);
});

test('documents, lists and JSON Lines hold several CQs', () => {
  const namesIn = (content) => read(content).map(({ name }) => name);
  expect(namesIn(`name: a\n${SOURCE}---\n- name: b\n  ${SOURCE}- name: c\n  ${SOURCE}`)).toEqual([
    'a',
    'b',
    'c',
  ]);
  expect(namesIn('{"name":"a","source":"http://a"}\n\n{"name":"b","source":"http://a"}\n')).toEqual(
    ['a', 'b'],
  );
});

test('text stays as it was typed, and a JSON body keeps its types', () => {
  const [definition] = read(
    `${SOURCE}name: 1.10\nheaders: { X-Id: 007 }\nbody: { n: 1, ok: true, s: "1" }`,
  );
  expect(definition).toMatchObject({
    name: '1.10',
    headers: { 'x-id': '007' },
    body: '{"n":1,"ok":true,"s":"1"}',
  });
});

test('a placeholder needs no quotes, even in brackets', () => {
  const [definition] = read(`${SOURCE}notify: [\${HOOK}]`, {
    HOOK: 'https://example.com/h',
    HOME: '/',
  });
  expect(definition.notify).toEqual([{ url: '${HOOK}' }]);
  expect(definition.secrets).toEqual({ HOOK: 'https://example.com/h' });
});

test('10,000 CQs can share fields through an anchor', () => {
  const more = Array.from({ length: 9999 }, (_, at) => `- { <<: *base, name: n${at} }\n`);
  const definitions = read(
    `- &base { name: base, every: 5s, source: "http://a" }\n${more.join('')}`,
  );
  expect(definitions).toHaveLength(10_000);
  expect(definitions.at(-1)).toMatchObject({ name: 'n9998', every: '5s' });
});

// ‸ marks where the mistake is.
test.each([
  ['‸# nothing\n', /holds no CQ/],
  ['‸name: a', /source is missing/],
  ['source: ‸example.com', /no scheme/],
  [`${SOURCE}‸Evrey: 5s`, /Did you mean "every"/],
  [`${SOURCE}item: css:div > a‸[href`, /selector/],
  [`${SOURCE}when: increases by ‸lots`, /amount/],
  [`${SOURCE}when: "contains \\"a\\" ‸nor"`, /"nor"/],
  [`${SOURCE}when: 'contains ''a'' ‸nor'`, /"nor"/],
  [`${SOURCE}when: >-\n  > 5 and\n  < ‸x`, /a number/],
  [`${SOURCE}notify:\n  - https://a\n  - url: ‸nowhere`, /notify\[1\]\.url/],
  [`${SOURCE}notify: ‸nowhere`, /target/],
  [`${SOURCE}headers:\n  Authorization: Bearer ‸\${TOKEN}`, /TOKEN is not set/],
  [`${SOURCE}query: { source: https://a, item: ‸price }`, /not an item/],
  [`${SOURCE}item: ‸css:div #price`, /comment.*quotes/],
  [`${SOURCE}item: ‸#price`, /comment.*quotes/],
  [`${SOURCE}item: ‸css: #price`, /single quotes/],
  [`${SOURCE}when: ‸contains "a #1"`, /comment/],
  [`${SOURCE}when: ‸> 100`, /starts with >.*quotes/],
  [`${SOURCE}when: ‸>5\n`, /starts with >.*quotes/],
  [`${SOURCE}when: ‸!= 200`, /starts with !.*quotes/],
  [`${SOURCE}every: ‸*/5 * * * *`, /starts with \*.*quotes/],
  [`${SOURCE}headers:\n‸\ta: b`, /tab/],
  [`name:‸\u00a0a\n${SOURCE}`, /no-break space/],
  [`‸\`\`\`yaml\n${SOURCE}`, /Markdown fence/],
  ['‸// mine\n{"source": "http://a"}', /comment starts with #/],
  [`${SOURCE}every: ‸@daily`, /starts with @.*quotes/],
  [`${SOURCE}item: "regex:‸\\d+"`, /backslash/],
  [`${SOURCE}‸${SOURCE}`, /given twice/],
  [`${SOURCE}notify: [https://a‸`, /not valid YAML/],
  [`${SOURCE}body: { id: ‸12345678901234567890 }`, /lose digits/],
  [`name: a\n${SOURCE}---\n${SOURCE}‸name: a`, /line 1 is also named "a"/],
  ['{"source":"http://a"}\n{"source":"http://b","every":"‸1"}', /unit/],
])('%j', (marked, message) => {
  const lines = marked.slice(0, marked.indexOf('‸')).split('\n');
  const reading = () => read(marked.replace('‸', ''));
  expect(reading).toThrow(`cqs.yaml:${lines.length}:${lines.at(-1).length + 1}: `);
  expect(reading).toThrow(message);
});

test('aliases cannot blow up', () => {
  const levels = (spell) =>
    Array.from({ length: 30 }, (_, at) => `  a${at + 1}: &a${at + 1} ${spell(`*a${at}`)}\n`).join(
      '',
    );
  const start = `${SOURCE}body:\n  a0: &a0 { x: 1 }\n`;

  expect(() => read(start + levels((alias) => `[${alias}, ${alias}]`))).toThrow(/Simplify/);
  expect(() => read(start + levels((alias) => `{ <<: [${alias}, ${alias}] }`))).toThrow(/Simplify/);
  expect(() => read('['.repeat(20_000))).toThrow(/Simplify/);
  expect(() => read(`${SOURCE}body: &a [*a]`)).toThrow(/Simplify/);
  expect(() => read(`&a { <<: *a }`)).toThrow(/cqs.yaml:1/);
});

test('every bad CQ of a file is reported, and none is returned', async () => {
  const path = join(scratchFolder(), 'cqs.yaml');
  await expect(readCqFile(path, {})).rejects.toThrow(/no such file/);

  writeFileSync(path, `- source: a\n- ${SOURCE}- source: b\n`);
  await expect(readCqFile(path, {})).rejects.toMatchObject({
    code: 'invalid',
    message: expect.stringMatching(/cqs.yaml:1:11: .*\n.*cqs.yaml:3:11: /),
  });
});

test('options spell the same watch as a file', () => {
  const { source, query, notify, ...options } = EXPECTED;
  const more = { querySource: query.source, queryItem: query.item, json: true };
  const targets = [notify[0].url, JSON.stringify(notify[1])];
  expect(definitionFromOptions(source, { ...options, ...more, notify: targets })).toEqual(EXPECTED);
});

test.each([
  [{ when: 'increases by x' }, /^--when, column 14: Expected an amount/],
  [{ header: ['A: b', 'C: ${NOPE}'] }, /^--header number 2, column 4: .*NOPE/],
  [{ header: ['nothing'] }, /^--header, column 1: .*"Name: value"/],
  [{ querySource: 'nowhere' }, /^--query-source, column 1/],
  [{ queryItem: 'text' }, /needs --query-source/],
])('a mistake in %j names the option', (options, message) => {
  expect(() => definitionFromOptions('https://example.com/', options, {})).toThrow(message);
});
