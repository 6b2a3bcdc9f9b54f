// The site that every client checks. It remembers what it served, which is the right answer.
import type { IncomingMessage, ServerResponse } from 'node:http';
import { serve } from '../support/servers.ts';
import type { Page } from './pages.ts';

/** A new price in each answer; the same body with no validator; the same body with an ETag. */
export const CASES = ['changed', 'unchanged', 'not-modified'] as const;

export type Case = (typeof CASES)[number];

export interface Job {
  readonly name: string;
  readonly url: string;
  readonly selector: string;
}

export class Site {
  readonly case: Case;
  /** Requests answered so far, and how many of them with a 304. */
  answers = 0;
  notModified = 0;

  readonly #pages: readonly Page[];
  readonly #versions: number[];
  #url = '';

  private constructor(pages: readonly Page[], kind: Case) {
    this.case = kind;
    this.#pages = pages;
    this.#versions = pages.map(() => 0);
  }

  static async start(pages: readonly Page[], kind: Case): Promise<Site> {
    const site = new Site(pages, kind);
    site.#url = (await serve((request, response) => site.#answer(request, response))).url;
    return site;
  }

  get jobs(): Job[] {
    return this.#pages.map(({ selector }, index) => ({
      name: `page-${index}`,
      url: this.#url + index,
      selector,
    }));
  }

  /** The price that a page showed last. */
  priceOf(index: number): string {
    return priceAt(index, this.#versions[index] ?? 0);
  }

  /** Every price that a page has shown, oldest first. */
  pricesOf(index: number): string[] {
    if (this.case !== 'changed') return [this.priceOf(index)];
    return Array.from({ length: this.#versions[index] ?? 0 }, (_, at) => priceAt(index, at + 1));
  }

  #answer({ url = '', headers }: IncomingMessage, response: ServerResponse): void {
    const index = Number(url.slice(1));
    const page = this.#pages[index];
    if (!page) return void response.writeHead(404).end();

    this.answers++;
    if (this.case === 'changed') this.#versions[index] = (this.#versions[index] ?? 0) + 1;

    if (this.case === 'not-modified') {
      const etag = `"page-${index}"`;
      response.setHeader('etag', etag);
      if (headers['if-none-match'] === etag) {
        this.notModified++;
        return void response.writeHead(304).end();
      }
    }

    response.setHeader('content-type', 'text/html; charset=utf-8');
    response.end(Buffer.concat([page.before, Buffer.from(this.priceOf(index)), page.after]));
  }
}

function priceAt(index: number, version: number): string {
  return `$${(1000 + index + version / 100).toFixed(2)}`;
}
