// A page as a browser's tree: by the quick scanner if it is tidy, else by the standard's algorithm.
import type { DefaultTreeAdapterTypes as Parse5 } from 'parse5';
import { libraries } from '../libraries.ts';
import { spendAll } from '../step-budget.ts';
import { parsePlainHtml } from './plain-html.ts';
import { checkDepth, checkElementCount, MarkupElement } from './tree.ts';

export function parseHtml(html: string): MarkupElement {
  return parsePlainHtml(html) ?? parseAnyHtml(html);
}

function parseAnyHtml(html: string): MarkupElement {
  spendAll();
  const { parse, defaultTreeAdapter } = libraries.parse5();

  // The bounds are checked as it goes, since the tree of a page that breaks them may never end.
  let depth = 0;
  let elements = 0;
  const treeAdapter = {
    ...defaultTreeAdapter,
    createElement(...parts: Parameters<typeof defaultTreeAdapter.createElement>): Parse5.Element {
      checkElementCount(++elements);
      return defaultTreeAdapter.createElement(...parts);
    },
    onItemPush: (): void => checkDepth(++depth),
    onItemPop: (): void => checkDepth(--depth),
  };

  const document = new MarkupElement('#document');
  copyChildren(parse(html, { treeAdapter }), document);
  return document;
}

function copyChildren(from: Parse5.ParentNode, to: MarkupElement): void {
  for (const node of from.childNodes) {
    if ('value' in node) to.appendText(node.value);
    else if ('data' in node) new MarkupElement('#comment', to).appendText(node.data);
    else if ('tagName' in node) {
      const attributes = node.attrs.map(({ prefix, name, value }): [string, string] => [
        (prefix ? `${prefix}:${name}` : name).toLowerCase(),
        value,
      ]);
      const byName = attributes.length > 0 ? new Map(attributes) : undefined;
      copyChildren(node, new MarkupElement(node.tagName.toLowerCase(), to, byName));
    }
  }
}
