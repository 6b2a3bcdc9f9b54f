import { expect, test } from 'vitest';
import { parseItem } from '../../../src/cq/watch/item.ts';
import { SyntaxMistake } from '../../../src/runtime/errors.ts';
import { compileRegex } from '../../../src/values/regex.ts';

function mistakeIn(parse) {
  try {
    parse();
  } catch (error) {
    expect(error).toBeInstanceOf(SyntaxMistake);
    return error;
  }
  throw new Error('It was accepted.');
}

test.each([
  ['cert-days', { kind: 'cert-days' }],
  ['css:a.next@href', { kind: 'css', selector: 'a.next', attribute: 'href' }],
  ['css:a[href="mailto:a@b"]', { kind: 'css', selector: 'a[href="mailto:a@b"]' }],
  ['css:.\\@container', { kind: 'css', selector: '.\\@container' }],
  ['xpath:count(//a[. = "f(x)"])', { kind: 'xpath', path: 'count(//a[. = "f(x)"])' }],
  ['css:a[href$=.pdf]:contains(50%.)', { kind: 'css', selector: 'a[href$=.pdf]:contains(50%.)' }],
  ['json:$.a[0]', { kind: 'json', path: '$.a[0]' }],
  ['regex: a:(b)', { kind: 'regex', pattern: ' a:(b)' }],
  ['csv:Weight [kg]', { kind: 'csv', column: 'Weight [kg]' }],
  [
    'csv:W [kg][id="a=b"]',
    { kind: 'csv', column: 'W [kg]', where: { column: 'id', value: 'a=b' } },
  ],
  ['header:ETag', { kind: 'header', name: 'etag' }],
  [
    'metric:up{job!~"a\\"b",}',
    {
      kind: 'metric',
      name: 'up',
      labels: [{ label: 'job', negated: true, isPattern: true, value: 'a"b' }],
    },
  ],
])('parses %s', (text, item) => {
  expect(parseItem(text)).toEqual(item);
});

test.each([
  ['price', 0, 'Use one of'],
  ['$.price', 0, 'json:$.price'],
  ['css:', 4, 'css:.price'],
  ['css:div[id', 7, 'no partner'],
  ['css:div >', 8, 'each side'],
  ['css:div ..x', 8, 'cannot stand here'],
  ['css:$price', 4, 'cannot stand here'],
  ['css:li:frist', 6, ':frist'],
  ['css:a::text', 5, 'SELECTOR@name'],
  ['css:a@', 5, 'attribute'],
  ['xpath://a[@id="x]', 14, 'XPath'],
  ['xpath://a/ /', 9, 'XPath'],
  ['xpath://a[ends-with(., "x")]', 10, 'ends-with'],
  ['json:price', 5, 'starts with $'],
  ['json:$.a[x]', 9, 'JSON path'],
  ['regex:ab(c', 8, 'missing closing )'],
  ['regex:a(?=b)', 7, 'linear time'],
  ['csv:price[symbol=IBM', 9, 'COLUMN[KEY=VALUE]'],
  ['metric:up{job=api}', 10, 'label="value"'],
  ['header:last modified', 11, 'name'],
])('refuses %s at offset %i', (text, offset, words) => {
  const mistake = mistakeIn(() => parseItem(text));
  expect(mistake.message).toContain(words);
  expect(mistake.offset).toBe(offset);
});

test('a pattern that would make a backtracking engine run for ever finishes', () => {
  expect(compileRegex('(a+)+$').test(`${'a'.repeat(5000)}!`)).toBe(false);
});
