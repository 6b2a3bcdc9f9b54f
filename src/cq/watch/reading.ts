// What a watch asks of a source, and what it gets back.

import { canonicalJson, hashOf } from '../../runtime/hash.ts';
import type { Value } from '../../values/value.ts';

/** Everything that the origin sees. CQs with equal requests share one fetch. */
export interface SourceRequest {
  readonly url: string;
  readonly method: string;
  /** Names are in lower case. */
  readonly headers: Readonly<Record<string, string>>;
  readonly body?: string;
}

/** Everything that turns a response into a value. Equal extractions of one fetch are done once. */
export interface Extraction {
  readonly item: string;
  readonly charset?: string;
  readonly locale?: string;
  /** Regular expressions for noise to drop from the value. */
  readonly ignore?: readonly string[];
}

export type Reading =
  | {
      readonly kind: 'value';
      readonly value: Value;
      /** The amount that a person reads in the value. */
      readonly number: number | null;
      readonly warning?: string;
    }
  | { readonly kind: 'empty'; readonly reason: string }
  | { readonly kind: 'failed'; readonly reason: string };

export function fetchKeyOf({ method, url, headers, body }: SourceRequest): string {
  return hashOf('fetch', method, url, canonicalJson(headers), body ?? '').slice(0, 32);
}

export function extractionKeyOf(extraction: Extraction): string {
  return canonicalJson(extraction);
}
