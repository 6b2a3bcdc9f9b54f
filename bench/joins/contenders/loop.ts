// The limit: a bare loop over Maps, written for each query, with no SQL, time, bounds or checkpoints.
import { BAND, type Event, SLIDING, WINDOW_ROWS } from '../workload.ts';
import type { Entries } from './contender.ts';

const NONE: readonly Event[] = [];

class Window {
  readonly #byKey = new Map<number, Event[]>();
  readonly #keys = new Int32Array(WINDOW_ROWS);
  #count = 0;

  add(key: number, event: Event): void {
    const at = this.#count % WINDOW_ROWS;
    if (this.#count++ >= WINDOW_ROWS) this.#byKey.get(this.#keys[at] ?? 0)?.shift();
    this.#keys[at] = key;

    const same = this.#byKey.get(key);
    if (same) same.push(event);
    else this.#byKey.set(key, [event]);
  }

  get(key: number): readonly Event[] {
    return this.#byKey.get(key) ?? NONE;
  }
}

interface Totals {
  count: number;
  sum: number;
  most: number;
}

export const entries: Entries = {
  equi: (batches) => (digest) => {
    const [a, b] = [new Window(), new Window()];
    for (const { stream, events } of batches) {
      for (const event of events) {
        if (stream === 0) for (const other of b.get(event.k)) digest.add(event.id, other.id);
        else for (const other of a.get(event.k)) digest.add(other.id, event.id);
        (stream === 0 ? a : b).add(event.k, event);
      }
    }
  },

  threeWay: (batches) => (digest) => {
    const [a, b, c] = [new Window(), new Window(), new Window()];
    for (const { stream, events } of batches) {
      for (const event of events) {
        const { k } = event;
        for (const x of stream === 0 ? [event] : a.get(k)) {
          for (const y of stream === 1 ? [event] : b.get(k)) {
            for (const z of stream === 2 ? [event] : c.get(k)) digest.add(x.id, y.id, z.id);
          }
        }
        (stream === 0 ? a : stream === 1 ? b : c).add(k, event);
      }
    }
  },

  band: (batches) => (digest) => {
    const [a, b] = [new Window(), new Window()];
    for (const { stream, events } of batches) {
      for (const event of events) {
        for (let cell = Math.floor(event.v - BAND); cell <= event.v + BAND; cell++) {
          for (const other of (stream === 0 ? b : a).get(cell)) {
            if (Math.abs(event.v - other.v) > BAND) continue;
            if (stream === 0) digest.add(event.id, other.id);
            else digest.add(other.id, event.id);
          }
        }
        (stream === 0 ? a : b).add(Math.floor(event.v), event);
      }
    }
  },

  sliding: (batches) => (digest) => {
    const panes = new Map<number, Map<number, Totals>>();
    for (const { events } of batches) {
      for (const { ts, g, v } of events) tally(panes, Math.floor(ts / SLIDING.slideMs), g, 1, v, v);
    }

    const windows = new Map<number, Map<number, Totals>>();
    for (const [pane, groups] of panes) {
      for (let back = 0; back < SLIDING.rangeMs / SLIDING.slideMs; back++) {
        for (const [g, own] of groups) tally(windows, pane - back, g, own.count, own.sum, own.most);
      }
    }
    for (const [window, groups] of windows) {
      for (const [g, { count, sum, most }] of groups) {
        digest.addGroup(window * SLIDING.slideMs, g, count, sum, most);
      }
    }
  },
};

function tally(
  tables: Map<number, Map<number, Totals>>,
  table: number,
  g: number,
  count: number,
  sum: number,
  most: number,
): void {
  let groups = tables.get(table);
  if (!groups) {
    groups = new Map();
    tables.set(table, groups);
  }

  const totals = groups.get(g);
  if (!totals) groups.set(g, { count, sum, most });
  else {
    totals.count += count;
    totals.sum += sum;
    totals.most = Math.max(totals.most, most);
  }
}
