// The sources of a churn run, and the oracle that knows which changes each of them really served.
import type { Notification } from '../../src/cq/targets/notification.ts';
import { getOrAdd } from '../../src/runtime/collections.ts';
import { required } from '../../src/runtime/invariant.ts';

export const ITEMS_PER_SOURCE = 10;

export interface WatchedItem {
  readonly source: number;
  readonly item: number;
}

export function urlOf(source: number): string {
  return `https://s${source}.test/`;
}

/** Every item is a counter, so its value says how many changes a CQ on it has to report. */
export class Origins {
  readonly #counters = new Map<string, number[]>();
  /** For each CQ and value, the ids under which it was reported. */
  readonly #reports = new Map<string, string[]>();

  serve(url: string): readonly string[] {
    return this.#countersOf(url).map((count) => `v${count}`);
  }

  change({ source, item }: WatchedItem): void {
    const counters = this.#countersOf(urlOf(source));
    counters[item] = required(counters[item], 'the counter of an item') + 1;
  }

  reported({ id, name, value }: Notification): void {
    getOrAdd(this.#reports, `${name} ${value}`, () => []).push(id);
  }

  /** Each change lasts far longer than a failover, so each is owed exactly one report. */
  judge(name: string, { source, item }: WatchedItem): { missed: number; repeated: number } {
    const changes = required(this.#countersOf(urlOf(source))[item], 'the counter of an item');
    const counts = Array.from(
      { length: changes },
      (_, at) => this.#reports.get(`${name} v${at + 1}`)?.length ?? 0,
    );

    return {
      missed: counts.filter((count) => count === 0).length,
      repeated: counts.reduce((sum, count) => sum + Math.max(0, count - 1), 0),
    };
  }

  #countersOf(url: string): number[] {
    return getOrAdd(this.#counters, url, () => new Array<number>(ITEMS_PER_SOURCE).fill(0));
  }
}
