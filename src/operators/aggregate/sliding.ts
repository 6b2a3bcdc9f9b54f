// Aggregates over sliding windows. A row is added once, to its pane, and a pane is added to the
// running total once and taken back once, however many windows overlap.
import { z } from 'zod';
import type { Slide } from '../../sql/plan/plan.ts';
import { isoOf } from '../../values/time.ts';
import { order } from '../../values/value.ts';
import { OVERHEAD_BYTES } from '../collections/size.ts';
import {
  change,
  checkOutput,
  type Operator,
  type Pieces,
  type Progress,
  type Row,
  TIMER,
} from '../operator.ts';
import { readPiece, savedTime, timeSchema, within } from '../pieces.ts';
import { type CompiledGrouping, Groups } from './groups.ts';

/** The rows that belong to the same run of windows. Window n starts at n times the slide. */
interface Pane {
  readonly first: number;
  readonly last: number;
  readonly groups: Groups;
}

const headSchema = z.object({
  next: timeSchema,
  panes: z.array(z.tuple([z.number(), z.number()])),
});

export class SlidingAggregate implements Operator {
  readonly #grouping: CompiledGrouping;
  readonly #slide: Slide;
  /** The panes that are still filling, by their last window. All of them start at `#next`. */
  readonly #filling = new Map<number, Pane>();
  /** The panes in `#total`, by their last window. */
  readonly #merged = new Map<number, Pane[]>();
  readonly #total: Groups;
  #mergedBytes = 0;
  /** The oldest window that is still open. */
  #next = Number.NEGATIVE_INFINITY;

  constructor(grouping: CompiledGrouping, slide: Slide) {
    this.#grouping = grouping;
    this.#slide = slide;
    this.#total = new Groups(grouping, true);
  }

  get bytes(): number {
    let bytes = this.#total.bytes + this.#mergedBytes;
    for (const pane of this.#filling.values()) bytes += bytesOf(pane);
    return bytes;
  }

  process([rows = []]: readonly (readonly Row[])[], { watermark, ended }: Progress): Row[] {
    const output: Row[] = [];
    const { rangeMs, slideMs } = this.#slide;
    let pane: Pane | undefined;

    for (const { time, since = time, tuple } of rows) {
      if (time >= this.#next * slideMs + rangeMs) {
        this.#closeUpTo(time, output);
        pane = undefined;
      }

      const last = Math.floor(since / slideMs);
      if (last < this.#next) continue;

      if (pane?.last !== last) pane = this.#filling.get(last) ?? this.#openPane(last);
      pane.groups.add(pane.groups.groupOf(tuple), tuple, 1);
    }

    this.#closeUpTo(ended ? Number.POSITIVE_INFINITY : watermark, output);
    return output;
  }

  #openPane(last: number): Pane {
    const pane = { first: this.#next, last, groups: new Groups(this.#grouping, false) };
    this.#filling.set(last, pane);
    return pane;
  }

  /** Emits the windows that end by `now`, and leaps over those that are empty. */
  #closeUpTo(now: number, output: Row[]): void {
    const { rangeMs, slideMs } = this.#slide;
    const open = Math.floor((now - rangeMs) / slideMs) + 1;

    while (this.#next < open && this.#filling.size + this.#merged.size > 0) {
      this.#close(output);
      this.#next++;
    }
    if (Number.isFinite(open)) this.#next = Math.max(this.#next, open);
  }

  #close(output: Row[]): void {
    // A window that is a single pane, as every tumbling window is, needs no total.
    const isOnePane = this.#merged.size === 0 && this.#filling.size === 1;
    const only = isOnePane ? this.#filling.get(this.#next) : undefined;
    if (!only) for (const pane of this.#filling.values()) this.#merge(pane);
    this.#filling.clear();

    this.#emit(only?.groups ?? this.#total, output);

    for (const pane of this.#merged.get(this.#next) ?? []) {
      this.#total.merge(pane.groups, -1);
      this.#mergedBytes -= bytesOf(pane);
    }
    this.#merged.delete(this.#next);
  }

  #merge(pane: Pane): void {
    this.#total.merge(pane.groups, 1);
    this.#mergedBytes += bytesOf(pane);
    this.#merged.set(pane.last, [...(this.#merged.get(pane.last) ?? []), pane]);
  }

  #emit(groups: Groups, output: Row[]): void {
    const start = this.#next * this.#slide.slideMs;
    const end = start + this.#slide.rangeMs;
    const bounds = { window_start: isoOf(start), window_end: isoOf(end) };

    for (const group of groups.all().sort((a, b) => order(a.key, b.key))) {
      const result = Object.assign(groups.resultOf(group), bounds);
      output.push(change({ time: end - 1, id: TIMER }, 1, [result]));
    }
    checkOutput(output);
  }

  save(): Pieces {
    const panes = [...[...this.#merged.values()].flat(), ...this.#filling.values()];
    panes.sort((a, b) => a.first - b.first || a.last - b.last);

    const pieces: Pieces = {
      head: { next: savedTime(this.#next), panes: panes.map(({ first, last }) => [first, last]) },
    };
    for (const { first, last, groups } of panes) {
      Object.assign(pieces, within(`${first}..${last}`, groups.save()));
    }
    return pieces;
  }

  load(pieces: Pieces): void {
    const byPane = new Map<string, Pieces>();
    for (const [key, piece] of Object.entries(pieces)) {
      const [pane = '', ...rest] = key.split('/');
      byPane.set(pane, { ...byPane.get(pane), [rest.join('/')]: piece });
    }

    const { next, panes } = readPiece(pieces, 'head', headSchema);
    this.#next = next;
    for (const [first, last] of panes) {
      const pane = { first, last, groups: new Groups(this.#grouping, false) };
      pane.groups.load(byPane.get(`${first}..${last}`) ?? {});
      if (first < next) this.#merge(pane);
      else this.#filling.set(last, pane);
    }
  }
}

function bytesOf({ groups }: Pane): number {
  return 3 * OVERHEAD_BYTES + groups.bytes;
}
