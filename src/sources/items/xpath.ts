// The item `xpath:`, on pages and on XML.
import type { Node } from '@xmldom/xmldom';
import { libraries } from '../libraries.ts';
import { collapseSpace, visibleText } from '../markup/tree.ts';
import { isDomElement, treeOfDom } from '../markup/xml.ts';
import type { SourceDocument } from './document.ts';
import { type ItemResult, listOf, memoized } from './item-result.ts';

const XML_NAMESPACE = 'http://www.w3.org/XML/1998/namespace';

const compilePath = memoized((path) => libraries.xpath().parse(path));

export function readXpath(document: SourceDocument, path: string): ItemResult {
  const { XBoolean, XNumber } = libraries.xpath();
  const isXml = document.format === 'xml';
  const result = compilePath(path).evaluate({
    node: document.dom.document,
    isHtml: !isXml,
    namespaces: (prefix) => namespaceOf(document, prefix),
    // XPath 1.0 cannot name a default namespace, and people write names as they see them.
    allowAnyNamespaceForNoPrefix: true,
  });

  // The kinds of result have the same methods, so only their classes tell them apart.
  if (result.constructor === XBoolean) return { matches: [result.booleanValue()] };
  const matches =
    result.constructor === XNumber
      ? [result.numberValue()].filter(Number.isFinite)
      : (result.toArray?.().map((node) => textOf(node, isXml)) ?? [
          collapseSpace(result.stringValue()),
        ]);

  // The white space between tags is no match of text().
  const filled = matches.filter((match) => match !== '');
  if (filled.length > 0) return { matches: /text\(\)\s*$/.test(path) ? filled : matches };

  const cause =
    matches.length > 0 ? `What ${path} matches has no text.` : `Nothing matches ${path}.`;
  return { missing: `${cause} ${document.describe()}` };
}

function namespaceOf({ dom }: SourceDocument, prefix: string): string {
  const namespace = prefix === 'xml' ? XML_NAMESPACE : dom.namespaces.get(prefix);
  if (namespace !== undefined) return namespace;

  const known = dom.namespaces.size > 0 ? `, or use one of ${listOf(dom.namespaces.keys())}` : '';
  throw new Error(`The document declares no prefix "${prefix}". Leave it out${known}.`);
}

function textOf(node: Node, isXml: boolean): string {
  return isDomElement(node) || node.nodeType === node.DOCUMENT_NODE
    ? visibleText(treeOfDom(node), isXml)
    : collapseSpace(node.nodeValue ?? '');
}
