// The JSON Schema of files of CQs, against what `post` accepts.
import { Ajv } from 'ajv';
import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { parseDefinition } from '../../../src/cq/definition.ts';
import { examplesOf, PAGES, readPage } from '../../docs/markdown.ts';
import { peercq } from '../../support/command.ts';

const source = 'https://example.com/';

const sql = 'SELECT * FROM s';

const SOUND = [
  { sql, streams: { s: 'stream:orders' }, notify: source },
  { sql, streams: { s: { source, item: 'json:$[*]', time: 'ts' } }, memory: '64MB' },
  { source },
  { source, name: 404, item: null, notify: null, rearm: 5, when: '> 10' },
  { source, notify: source, ignore: '\\d+', on: 'attic', query: source },
  { source, notify: [source, { url: source, template: 'Changed' }], on: ['attic', 'shed'] },
  { source, notify: { url: source }, query: { source, item: 'css:h1' } },
  { source, headers: { 'X-Id': 7 }, body: { page: [1, 2] } },
  { source, headers: ['Accept: */*', { 'X-Id': 7 }] },
  { source, headers: 'Accept: */*' },
];

const UNSOUND = [
  { streams: { s: 'stream:orders' } },
  { sql, streams: { s: 'stream:orders' }, when: 'changes' },
  {},
  source,
  { source: null },
  { source, evry: '1m' },
  { source, when: ['changes'] },
  { source, notify: [{ secret: 'key' }] },
  { source, query: { item: 'css:h1' } },
  { source, query: { source, every: '1m' } },
  { source, headers: { Accept: ['*/*'] } },
];

async function printedSchema() {
  const schema = JSON.parse((await peercq(['schema'])).stdout);
  return { schema, fits: new Ajv({ allowUnionTypes: true }).compile(schema) };
}

test('it takes what post takes, and refuses the shapes that post refuses', async () => {
  const { fits } = await printedSchema();

  for (const cq of SOUND) {
    expect(
      [cq, [cq], parseDefinition(cq)].map((data) => fits(data)),
      JSON.stringify(cq),
    ).toEqual([true, true, true]);
  }
  for (const cq of UNSOUND) {
    expect(() => parseDefinition(cq)).toThrow();
    expect([fits(cq), fits([cq])], JSON.stringify(cq)).toEqual([false, false]);
  }
});

test("the manual's files fit it, and an editor gets help for each field", async () => {
  const { schema, fits } = await printedSchema();
  const files = PAGES.flatMap((page) => examplesOf(readPage(page)))
    .filter(({ language, text }) => language === 'yaml' && text.includes('source:'))
    .map(({ text }) => text);

  expect(files).not.toEqual([]);
  for (const text of files) expect(fits(parse(text.replace(/\$\{\w+\}/g, 'x'))), text).toBe(true);

  const unexplained = [];
  JSON.stringify(schema, (key, value) => {
    if (key !== 'properties') return value;
    unexplained.push(...Object.keys(value).filter((name) => !value[name].description));
    return value;
  });
  expect(unexplained).toEqual([]);
});
