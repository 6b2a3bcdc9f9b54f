// An origin whose counters rise at every request, and the time until subscribers hear of each rise.
import { getOrAdd } from '../../src/runtime/collections.ts';
import { serve } from '../support/servers.ts';

export interface Change {
  readonly source?: string;
  readonly previous?: unknown;
  readonly value?: unknown;
}

interface Response {
  readonly sentAt: number;
  /** By subscriber. */
  readonly heardAt: Map<number, number>;
  isSkipped?: boolean;
}

/** Both ends are in this process, so every time is by one `performance.now()`. */
export class Stopwatch {
  /** Each thing that a subscriber heard and should not have. */
  readonly mistakes: string[] = [];
  /** By path. A response's count is its index. */
  readonly #responses = new Map<string, Response[]>();
  #url = '';

  static async open(): Promise<Stopwatch> {
    const stopwatch = new Stopwatch();
    const { url } = await serve((request, response) => {
      const responses = getOrAdd(stopwatch.#responses, request.url ?? '', () => []);
      const count = responses.push({ sentAt: performance.now(), heardAt: new Map() }) - 1;
      response.writeHead(200, { 'content-type': 'application/json' });
      response.end(JSON.stringify({ count }));
    });
    stopwatch.#url = url;
    return stopwatch;
  }

  sources(count: number): string[] {
    return Array.from({ length: count }, (_, index) => this.#url + index);
  }

  /** A change that jumps over some counts is the news of those too, and a late one. */
  hear(subscriber: number, change: Change): void {
    const { source = this.#url, previous, value } = change;
    const responses = this.#responses.get(new URL(source).pathname) ?? [];
    const told = responses.slice(Number(previous) + 1, Number(value) + 1);

    const isServed = told.length > 0 && told.length === Number(value) - Number(previous);
    if (!isServed || told.some(({ heardAt }) => heardAt.has(subscriber))) {
      this.mistakes.push(JSON.stringify(change));
    }
    for (const { heardAt } of told) heardAt.set(subscriber, performance.now());
    for (const response of told.slice(0, -1)) response.isSkipped = true;
  }

  /** The responses that were sent in the period. */
  sentBetween(from: number, to: number): Response[] {
    return [...this.#responses.values()]
      .flat()
      .filter(({ sentAt }) => from <= sentAt && sentAt < to);
  }
}
