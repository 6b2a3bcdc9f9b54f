// The quick scanner against parse5, which follows the HTML standard to the letter.
import fc from 'fast-check';
import { parse } from 'parse5';
import { expect, test } from 'vitest';
import { parsePlainHtml } from '../../../src/sources/markup/plain-html.ts';

/** What no item can tell apart is left out: comments, and white space outside the body. */
function shape(name, attributes, children) {
  const isFrame = ['#document', 'html', 'head'].includes(name);
  const inner = children.filter((child) => !isFrame || child.startsWith('<')).join('');
  return name === '#comment' ? '' : `<${name} ${JSON.stringify(attributes)}>${inner}</${name}>`;
}

const escaped = (text) => text.replaceAll('<', '&lt;');

const ours = (node) =>
  typeof node === 'string'
    ? escaped(node)
    : shape(node.name, [...node.attributes], node.children.map(ours));

function theirs(node) {
  if (!node.childNodes) return escaped(node.value ?? '');
  const attributes = (node.attrs ?? []).map(({ name, value }) => [name.toLowerCase(), value]);
  return shape(node.nodeName.toLowerCase(), attributes, node.childNodes.map(theirs));
}

const NAMES =
  `html head body title meta script style noscript div p span a b i ul ol li dl dd dt h1 h2
  table caption colgroup col thead tbody tr td th form input button select option optgroup textarea
  pre br hr img svg path desc section dialog label iframe template my-tag DIV x:y a.b`.split(/\s+/);
const ATTRIBUTES = [
  '',
  '',
  '',
  ' id=a',
  ' Class="x &amp; y" class=z',
  " a='>'b c = d/",
  '/',
  ' /',
  ' a=/',
  ' a/',
  ' a=""/',
  ' a= ',
  '"',
  ' h="?a&copy=1"',
];
const TEXTS = [
  'x',
  ' ',
  '\n',
  '&lt;&nbsp',
  '1 < 2',
  '<!-- <p> -->',
  '<!-->',
  '<?php ?>',
  '<![CDATA[x]]>',
  '</>',
];

function soup(names) {
  const name = fc.constantFrom(...names);
  const open = fc.tuple(name, fc.constantFrom(...ATTRIBUTES));
  const { content } = fc.letrec((tie) => ({
    content: fc.array(tie('piece'), { maxLength: 4 }).map((pieces) => pieces.join('')),
    piece: fc.oneof(
      { maxDepth: 4 },
      fc.constantFrom(...TEXTS),
      name.map((tag) => `</${tag}>`),
      { weight: 3, arbitrary: open.map((parts) => `<${parts.join('')}>`) },
      {
        weight: 4,
        arbitrary: fc
          .tuple(open, tie('content'))
          .map(([[tag, rest], inner]) => `<${tag}${rest}>${inner}</${tag}>`),
      },
    ),
  }));
  return content;
}

test.each([
  ['any tags', '', NAMES],
  ['a head', '<!DOCTYPE html>', 'html head body title meta script noscript p'.split(' ')],
  [
    'a table',
    '<table><tr><td>',
    'table caption col colgroup thead tbody tr td th p b div svg'.split(' '),
  ],
  [
    'lists',
    '<!doctype html><ul><li><p>',
    'ul li dl dd dt p div span b h1 h2 button form table dialog'.split(' '),
  ],
  ['a menu', '<table><tr><td><select>', 'select option optgroup td p'.split(' ')],
  [
    'templates',
    '<ul><li><form><p><a><template>',
    'template template template li form p a div td tr script svg select body'.split(' '),
  ],
  ['a drawing', '<p><svg>', 'svg path title desc style a select option td input body'.split(' ')],
])('builds the tree that a browser would, or gives up: %s', (_, start, names) => {
  const numRuns = 3000;
  let built = 0;

  fc.assert(
    fc.property(soup(names), (rest) => {
      const tree = parsePlainHtml(start + rest);
      if (!tree) return;
      built++;
      expect(ours(tree)).toBe(theirs(parse(start + rest)));
    }),
    { seed: 7, numRuns },
  );
  expect(built).toBeGreaterThan(numRuns / 10);
});

test('leaves a deep page to the full parser, which does not slow down with depth', () => {
  expect(parsePlainHtml('<div>'.repeat(60))).toBeDefined();
  expect(parsePlainHtml('<div>'.repeat(70))).toBeUndefined();
});

test('takes an ordinary page itself', () => {
  const page = `<!DOCTYPE html><html lang=en><head><meta charset="utf-8"><title>A &amp; B</title>
    <script>if (a < b) write("</div>")</script></head><body class="home"><!-- menu -->
    <ul><li><a href="/?a=1&b=2"><svg viewBox="0 0 1 1"><path d="M0"/></svg>One</a><li>Two</ul>
    <p>Text<p>More<br/><table><tr><td>1<td>2<tr><td>3</table></div><p><div></div></p>
    <template id=row><li><template><p>x</p></template></li></template>
    <form><select><option>A<option>B</select><input disabled></form></body></html>`;

  expect(ours(parsePlainHtml(page))).toBe(theirs(parse(page)));
});
