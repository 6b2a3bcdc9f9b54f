// Parsers that load on first use, and synchronously, so that extraction never has to wait.
import { createRequire } from 'node:module';
import type { Node } from '@xmldom/xmldom';

const require = createRequire(import.meta.url);

/** The part of `xpath` that we use. Its own typings would declare the browser's globals. */
interface XpathLibrary {
  parse(path: string): {
    evaluate(options: {
      node: Node;
      namespaces(prefix: string): string;
      isHtml: boolean;
      allowAnyNamespaceForNoPrefix: boolean;
    }): XpathResult;
  };
  XNumber: unknown;
  XBoolean: unknown;
}

interface XpathResult {
  toArray?(): Node[];
  stringValue(): string;
  numberValue(): number;
  booleanValue(): boolean;
}

export const libraries = {
  feedsmith: (): typeof import('feedsmith') => require('feedsmith'),
  parse5: (): typeof import('parse5') => require('parse5'),
  xmldom: (): typeof import('@xmldom/xmldom') => require('@xmldom/xmldom'),
  xpath: (): XpathLibrary => require('xpath'),
};
