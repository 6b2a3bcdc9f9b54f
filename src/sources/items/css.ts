// Reads the item `css:`: the text or an attribute of the elements that a selector matches.
import { compile, type Options } from 'css-select';
import type { ItemOf } from '../../cq/watch/item.ts';
import { decimalMarkOf } from '../../values/number.ts';
import {
  collapseSpace,
  isElement,
  type MarkupElement,
  type MarkupNode,
  visibleText,
} from '../markup/tree.ts';
import { spend, spendOnText } from '../step-budget.ts';
import type { SourceDocument } from './document.ts';
import { type ItemResult, listOf, memoized } from './item-result.ts';

/** The library reaches the tree only through these, so they count all of its steps. */
const adapter: Options<MarkupNode, MarkupElement>['adapter'] = {
  isTag: (node): node is MarkupElement => isElement(counted(node)),
  getName: (element) => counted(element).name,
  getParent: (element) => counted(element).parent ?? null,
  getChildren: childrenOf,
  getSiblings: (node) =>
    typeof node !== 'string' && node.parent ? childrenOf(node.parent) : [node],
  getAttributeValue: (element, name) => counted(element).attribute(name),
  hasAttrib: (element, name) => counted(element).attribute(name) !== undefined,
  getText: textContent,
  removeSubsets: (nodes) => nodes,
};

function counted<Node extends MarkupNode>(node: Node): Node {
  spend(1);
  return node;
}

function childrenOf(node: MarkupNode): MarkupNode[] {
  const children = typeof node === 'string' ? [] : node.children;
  spend(1 + children.length);
  return children;
}

function textContent(node: MarkupNode): string {
  if (typeof node !== 'string')
    return isElement(node) ? childrenOf(node).map(textContent).join('') : '';

  spendOnText(node);
  return node;
}

const COMPILING_STEPS_PER_CHARACTER = 50;

/** An id or class that every match must have: the selector's last word, if it is a plain one. */
const REQUIRED_NAME = /^[^,\\]*[#.]([\w-]+)(?::[\w-]+(?:\([\w +-]*\))?)*$/;

const matcherOf = memoized((selector): ((element: MarkupElement) => boolean) => {
  const matches = compile(selector, { adapter });
  const required = REQUIRED_NAME.exec(selector)?.[1];
  return required ? (element) => element.mayBeNamed(required) && matches(element) : matches;
});

export function readCss(document: SourceDocument, item: ItemOf<'css'>): ItemResult {
  const { selector, attribute } = item;
  const elements = findAll(document.tree, matcherOf(selector));
  const [first] = elements;
  if (!first) {
    return {
      missing: `Nothing matches ${selector}.${nearMiss(document, selector)} ${document.describe()}`,
    };
  }

  const matches = elements
    .map((element) =>
      attribute === undefined
        ? visibleText(element, document.format === 'xml')
        : element.attribute(attribute.toLowerCase()),
    )
    .filter((text) => text !== undefined)
    .map(collapseSpace);
  if (matches.some((text) => text !== ''))
    return { matches, decimalMark: decimalMarkOf(languageOf(first)) };

  const lack = attribute === undefined ? 'no text' : `no value for ${attribute}`;
  const others =
    first.attributes.size > 0 ? ` Its attributes: ${listOf(first.attributes.keys())}.` : '';
  return {
    missing: `${selector} matches <${first.name}>, which has ${lack}.${others} ${document.describe()}`,
  };
}

function findAll(root: MarkupElement, test: (element: MarkupElement) => boolean): MarkupElement[] {
  const found: MarkupElement[] = [];

  const visit = (parent: MarkupElement): void => {
    for (const child of childrenOf(parent)) {
      if (!isElement(child)) continue;
      if (test(child)) found.push(child);
      visit(child);
    }
  };
  visit(root);
  return found;
}

function languageOf(element: MarkupElement | undefined): string | undefined {
  if (!element) return undefined;
  return element.attribute('lang') ?? element.attribute('xml:lang') ?? languageOf(element.parent);
}

/** Says how far the selector gets, or names ids and classes like the one that it asks for. */
function nearMiss({ tree }: SourceDocument, selector: string): string {
  const steps = /[,[\\"']|\([^)]*[\s>+~]/.test(selector) ? [] : [...selector.matchAll(/[\s>+~]+/g)];
  for (const { index } of steps.reverse()) {
    const start = selector.slice(0, index);
    spend(COMPILING_STEPS_PER_CHARACTER * start.length);
    const count = findAll(tree, matcherOf(start)).length;
    if (count > 0) return ` Its start, ${start}, matches ${count}.`;
  }

  const wanted = /[#.]([\w-]{3,})[^#.]*$/.exec(selector)?.[1]?.toLowerCase();
  const names = findAll(tree, () => wanted !== undefined).flatMap((element) => [
    `#${element.attribute('id') ?? ''}`,
    ...(element.attribute('class') ?? '').split(/\s+/).map((name) => `.${name}`),
  ]);
  const alike = names.filter((name) => {
    const word = name.slice(1).toLowerCase();
    return word.length >= 3 && (word.includes(wanted ?? '') || wanted?.includes(word));
  });
  return alike.length > 0 ? ` The page has ${listOf(alike)}.` : '';
}
