// XML as a DOM, with bounded depth and entities, and the bridges between a DOM and the light tree.

import type { Document, Element, Node } from '@xmldom/xmldom';
import { messageOf } from '../../runtime/errors.ts';
import { required } from '../../runtime/invariant.ts';
import { libraries } from '../libraries.ts';
import { ENTITY_EXPANSION_MAX_CHARACTERS } from '../limits.ts';
import { spendAll } from '../step-budget.ts';
import { checkDepth, MarkupElement } from './tree.ts';

export interface Dom {
  readonly document: Document;
  /** By prefix, from anywhere in the document. */
  readonly namespaces: ReadonlyMap<string, string>;
}

const DOCTYPE_WITH_DECLARATIONS =
  /<!DOCTYPE[^[>]*\[((?:"[^"]*"|'[^']*'|<!--.*?-->|[^\]])*?)\]\s*>/s;
const ENTITY_DECLARATION = /<!ENTITY\s+([^\s%]+)\s+(?:"([^"]*)"|'([^']*)')?/g;
const ENTITY_REFERENCE = /<!\[CDATA\[.*?\]\]>|&([^\s&;#]+);/gs;
const TAG = /<!\[CDATA\[.*?\]\]>|<!--.*?-->|<(\/?)[^<>!?](?:"[^"<]*"|'[^'<]*'|[^<>"'])*>/gs;

/** Replaces the entities that a document declares. It never opens a file or a URL for one. */
export function expandEntities(xml: string): string {
  const doctype = xml.includes('<!ENTITY') ? DOCTYPE_WITH_DECLARATIONS.exec(xml) : null;
  if (!doctype || /<[a-z]/i.test(xml.slice(0, doctype.index))) return xml;

  const declarations = [...required(doctype[1], 'the DTD').matchAll(ENTITY_DECLARATION)];
  const entities = new Map(
    declarations.map(([, name, double, single]) => [name, double ?? single]),
  );
  let budget = ENTITY_EXPANSION_MAX_CHARACTERS;

  const expand = (text: string, depth: number): string =>
    text.replace(ENTITY_REFERENCE, (reference, name?: string) => {
      if (name === undefined || !entities.has(name)) return reference;

      const value = entities.get(name);
      if (value === undefined)
        throw new Error(`The XML uses the external entity &${name};, which is never read.`);

      budget -= value.length + 1;
      if (budget < 0 || depth > entities.size) {
        throw new Error("The XML's entities expand to more than 1 MB, so it was not read.");
      }
      return expand(value, depth + 1);
    });
  return expand(xml.replace(doctype[0], ''), 0);
}

export function parseXml(text: string): Dom {
  spendAll();
  const xml = expandEntities(text).trim();
  let depth = 0;
  for (const [tag, slash] of xml.matchAll(TAG)) {
    if (slash !== undefined && !tag.endsWith('/>')) checkDepth(slash ? --depth : ++depth);
  }

  const document = parseWellFormed(xml);
  const namespaces = new Map<string, string>();
  for (const element of document.getElementsByTagName('*')) {
    for (const { prefix, localName, value } of element.attributes) {
      if (prefix === 'xmlns' && localName && !namespaces.has(localName))
        namespaces.set(localName, value);
    }
  }
  numberNodes(document);
  return { document, namespaces };
}

function parseWellFormed(xml: string): Document {
  const { DOMParser } = libraries.xmldom();
  try {
    // Slips that leave the structure clear, such as a bare "&", are let through.
    return new DOMParser({ onError: () => {} }).parseFromString(xml, 'text/xml');
  } catch (error) {
    throw new Error(`The body is not well-formed XML: ${messageOf(error).slice(0, 200)}.`);
  }
}

/** XPath sorts its matches, and xmldom compares two nodes by a search, which makes that quadratic. */
function numberNodes(document: Document): void {
  let documentOrder = 0;

  const visit = (node: Node): void => {
    Object.assign(node, {
      documentOrder: documentOrder++,
      compareDocumentPosition: compareDocumentOrder,
    });
    if (isDomElement(node)) for (const attribute of node.attributes) visit(attribute);
    for (let child = node.firstChild; child; child = child.nextSibling) visit(child);
  };
  visit(document);
}

function compareDocumentOrder(
  this: Node & { documentOrder: number },
  other: { documentOrder: number },
): number {
  return other.documentOrder < this.documentOrder
    ? this.DOCUMENT_POSITION_PRECEDING
    : this.DOCUMENT_POSITION_FOLLOWING;
}

export function isDomElement(node: Node): node is Element {
  return node.nodeType === node.ELEMENT_NODE;
}

/** An element or a document, with all that it holds. */
export function treeOfDom(node: Node, parent?: MarkupElement): MarkupElement {
  const attributes = isDomElement(node) ? [...node.attributes] : [];
  const byName = new Map(attributes.map(({ name, value }) => [name.toLowerCase(), value]));
  const element = new MarkupElement(node.nodeName.toLowerCase(), parent, byName);

  for (let child = node.firstChild; child; child = child.nextSibling) {
    const isText =
      child.nodeType === child.TEXT_NODE || child.nodeType === child.CDATA_SECTION_NODE;
    if (isText) element.appendText(child.nodeValue ?? '');
    else if (isDomElement(child)) treeOfDom(child, element);
  }
  return element;
}

/** HTML allows names that a DOM refuses, such as `@click`. No XPath could name them either. */
const XML_NAME = /^[a-z_][\w.:-]*$/;

export function domOfTree(tree: MarkupElement): Dom {
  const document = new (libraries.xmldom().DOMImplementation)().createDocument(null, '');

  const copyChildren = (from: MarkupElement, to: Node): void => {
    for (const child of from.children) {
      if (typeof child === 'string') to.appendChild(document.createTextNode(child));
      else if (child.name === '#comment')
        to.appendChild(document.createComment(child.children.join('')));
      else {
        const element = document.createElement(XML_NAME.test(child.name) ? child.name : 'span');
        for (const [name, value] of child.attributes) {
          if (XML_NAME.test(name)) element.setAttribute(name, value);
        }
        copyChildren(child, to.appendChild(element));
      }
    }
  };
  copyChildren(tree, document);
  numberNodes(document);
  return { document, namespaces: new Map() };
}
