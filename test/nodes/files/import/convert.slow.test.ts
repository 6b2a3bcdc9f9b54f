// biome-ignore-all lint/suspicious/noTemplateCurlyInString: these are a definition's placeholders
import { expect, test } from 'vitest';
import { parseCqFile } from '../../../../nodes/files/cq-file.ts';
import { importFile } from '../../../../nodes/files/import/convert.ts';
import { TextFile } from '../../../../nodes/files/text-file.ts';
import { compileWatch } from '../../../../src/cq/watch/watch.ts';
import { peercq } from '../../../support/command.ts';

const fileOf = (content) => new TextFile('urls', Buffer.from(content));
const convert = (content) => importFile(fileOf(content), { HOME: '/home/me' });
const JOB = 'url: https://example.com/\n';

const JOBS = `name: Kettle
url: https://example.com/kettle
filter:
  - css: "#price"
  - html2text
max_tries: 5
---
name: Disk
command: df -h
---
navigate: https://example.com/app
---
name: Kettle
url: https://example.com/search
data: { q: tea & milk, tag: [a, b] }
cookies: { id: 007, lang: en }
headers: { X-Note: "\${HOME}" }
encoding: latin-1
timeout: 20
---
url: https://example.com/off
enabled: no
---
url: file:///etc/hosts
`;

test("urlwatch's jobs become watches, and each loss is reported where it stands", () => {
  const { definitions, losses } = convert(JOBS);

  expect(definitions).toMatchObject([
    { name: 'Kettle', source: 'https://example.com/kettle', item: 'css:#price' },
    { name: 'Kettle-2', charset: 'latin-1', timeout: '20s' },
  ]);
  expect(compileWatch(definitions[1]).request).toEqual({
    url: 'https://example.com/search',
    method: 'POST',
    body: 'q=tea+%26+milk&tag=a&tag=b',
    headers: {
      'content-type': 'application/x-www-form-urlencoded',
      cookie: 'id=007; lang=en',
      'x-note': '${HOME}',
    },
  });
  expect(losses).toEqual(
    [
      /^urls:6:1: max_tries is left out/,
      /^urls:8:1: Skipped.*command/,
      /^urls:11:1: Skipped.*browser/,
      /^urls:13:1: .*"Kettle-2"/,
      /^urls:21:1: Skipped.*disabled/,
      /^urls:24:1: Skipped.*never reads a file/,
    ].map((pattern) => expect.stringMatching(pattern)),
  );
});

test.each([
  ['element-by-id:main,html2text:re,strip', { item: 'css:[id="main"]' }],
  ['[{css: {selector: "a, b", method: xml}}, {element-by-tag: i}]', { item: 'css::is(a, b) i' }],
  ['[{xpath: {path: //h1}}]', { item: 'xpath://h1' }],
  [`[{jq: {query: '.items[] | .["a b"][0].name'}}]`, { item: 'json:$.items[*]["a b"][0].name' }],
  ['[{grep: "a|b"}]', { item: 'regex:(?m)^(.*(?:a|b).*)$' }],
  ['[html2text, {re.sub: "[0-9]+ views"}]', { item: 'text', ignore: ['[0-9]+ views'] }],
])('the filter %s is carried over', (filter, fields) => {
  expect(convert(`${JOB}filter: ${filter}`)).toMatchObject({ definitions: [fields], losses: [] });
});

test.each([
  ['[{shellpipe: wc}]', 'text', /shellpipe is left out/],
  ['[{css: {selector: p, exclude: a}}]', 'css:p', /exclude of the filter css/],
  ['[{css: p}, {xpath: //a}]', 'css:p', /one item/],
  ['[html2text, {grep: a}]', 'text', /lines of converted text/],
  ['[{jq: ".a | length"}]', 'text', /plain paths/],
  ['[{re.sub: {pattern: a, repl: b}}]', 'text', /cannot replace/],
  ['[{re.sub: "<img[^>]*>"}]', 'text', /markup/],
  ['[html2text, {re.sub: "a(?=b)"}]', 'text', /Look-around/],
])('the filter %s is reported', (filter, item, message) => {
  const { definitions, losses } = convert(`${JOB}filter: ${filter}`);
  expect(definitions).toMatchObject([{ item }]);
  expect(definitions[0].ignore).toBeUndefined();
  expect(losses).toEqual([expect.stringMatching(message)]);
});

test('a list of URLs may have comments, a title, repeats and the marks of a spreadsheet', () => {
  const { definitions, losses } = convert(
    '\ufeffMy pages\r\n# shops\r\nhttps://a.example/#top\r\n\r\n"https://b.example/?x=1,2";;\r\n;;\r\n' +
      'c.example/x\r\nhttps://d.example/ news\r\n  https://a.example/#top \r\n',
  );

  expect(definitions.map(({ source }) => source)).toEqual([
    'https://a.example/#top',
    'https://b.example/?x=1,2',
    'https://c.example/x',
    'https://d.example/',
  ]);
  expect(losses).toEqual(
    [
      /^urls:1:1: Skipped/,
      /^urls:7:1: .*https/,
      /^urls:8:20: .*left out/,
      /^urls:9:3: .*repeats line 3/,
    ].map((pattern) => expect.stringMatching(pattern)),
  );
});

test('a file of CQs is read as post -f reads it', () => {
  const content = '- { name: a, source: "https://example.com/", when: "> 5" }';
  expect(convert(content).definitions).toEqual(parseCqFile(fileOf(content), {}));
});

test.each([[[]], [['--json']]])('--dry-run %j prints a file that reads back', async (flags) => {
  const env = { HOOK: 'https://example.com/xyzzy' };
  const args = ['import', '-', '--dry-run', '--every', '1h', '--notify', '${HOOK}', ...flags];
  const { code, stdout, stderr } = await peercq(args, { input: JOBS, env });

  expect(code).toBe(0);
  expect(stderr).toMatch(/^stdin:6:1: max_tries/);
  expect(stdout).not.toContain('xyzzy');

  const added = { every: '1h', notify: [{ url: '${HOOK}' }], secrets: env };
  expect(parseCqFile(fileOf(stdout), env)).toEqual(
    convert(JOBS).definitions.map((cq) => ({ ...cq, ...added })),
  );
});

test('a file with nothing to import is bad usage', async () => {
  const { code, stderr } = await peercq(['import', '-'], { input: 'command: ls\n' });
  expect(code).toBe(2);
  expect(stderr).toMatch(/runs a command.*\n.*nothing to import/);
});
