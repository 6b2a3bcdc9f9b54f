// The item `css:`, with all its shortcuts, against a plain search of the tree that parse5 builds.
import { selectAll } from 'css-select';
import fc from 'fast-check';
import { parse } from 'parse5';
import { expect, test } from 'vitest';
import { ResponseReader } from '../../../src/sources/extraction/response-reader.ts';
import { responseOf } from '../origins.ts';

const attributeOf = (node, name) => node.attrs.find((one) => one.name === name)?.value;

const adapter = {
  isTag: (node) => 'tagName' in node,
  getName: (node) => node.tagName,
  getParent: (node) => node.parentNode ?? null,
  getChildren: (node) => node.childNodes ?? [],
  getSiblings: (node) => node.parentNode.childNodes,
  getAttributeValue: attributeOf,
  hasAttrib: (node, name) => attributeOf(node, name) !== undefined,
  getText: (node) => node.value ?? (node.childNodes ?? []).map(adapter.getText).join(''),
  removeSubsets: (nodes) => nodes,
};

const NAMINGS = [
  '',
  'id=a',
  'ID="a-b"',
  'class="a b"',
  "CLASS='b a_b'",
  'class="&#97;"',
  'class=a&lowbar;b',
  'class=b class=a',
  'class=A',
  'title=".a #a"',
];

const tag = fc.constantFrom('div', 'p', 'b', 'ul', 'li', 'table', 'td', 'SPAN');
const piece = fc.oneof(
  { weight: 5, arbitrary: fc.tuple(tag, fc.constantFrom(...NAMINGS)) },
  tag.map((name) => `</${name}>`),
  fc.constantFrom('x', '<!-- <p class=a> -->', '<script>"<p id=a>"</script>'),
);
const page = fc
  .array(piece, { minLength: 8, maxLength: 24 })
  .map((pieces) =>
    pieces.map((one, n) => (Array.isArray(one) ? `<${one.join(' ')} n=${n}>` : one)).join(''),
  );

const step = fc
  .tuple(
    fc.constantFrom('*', '*', '*', 'div', 'p', 'span'),
    fc.constantFrom('', '#a', '.a', '.b', '.a_b', '#a-b', '.a.b', '[class]', '[title=".a #a"]'),
    fc.constantFrom('', '', '', ':first-child', ':not(.a)', ':not(p)', ':has(.b)', ':contains(x)'),
  )
  .map((parts) => parts.join(''));
const selector = fc.oneof(
  step,
  fc.tuple(step, fc.constantFrom(' ', ' > ', ' + ', ' ~ ', ', '), step).map((all) => all.join('')),
);

test('matches the elements that a search of the whole tree does', () => {
  const numRuns = 2000;
  let matched = 0;

  fc.assert(
    fc.property(page, selector, (body, wanted) => {
      const html = `<!doctype html><body>${body}`;
      const expected = selectAll(wanted, parse(html).childNodes, { adapter })
        .map((node) => attributeOf(node, 'n'))
        .filter((n) => n !== undefined);
      const reading = new ResponseReader(responseOf(html)).read({ item: `css:${wanted}@n` });

      if (expected.length > 0) matched++;
      expect(reading.kind).toBe(expected.length > 0 ? 'value' : 'empty');
      expect([reading.value ?? []].flat()).toEqual(expected);
    }),
    { seed: 3, numRuns },
  );
  expect(matched).toBeGreaterThan(numRuns / 10);
});
