// When the rows of a table take effect and when they expire: at once, or at the end of each batch.
import { z } from 'zod';
import type { Evaluator } from '../../../sql/functions/scalar.ts';
import { identityOf, type Key } from '../../../values/value.ts';
import { byKey, groupKeyOf } from '../../collections/keys.ts';
import { ENTRY_BYTES, sizeOf } from '../../collections/size.ts';
import {
  isBefore,
  isSameStep,
  type Pieces,
  type Progress,
  type Row,
  type Stamp,
  TIMER,
  type Tuple,
} from '../../operator.ts';
import { readItems, readPiece, segmented, tupleSchema } from '../../pieces.ts';

const NEVER = Number.POSITIVE_INFINITY;
const NO_REPORTS: readonly Report[] = [];

/** Deadlines of replaced rows are cleared out once there are this many more than last time. */
const STALE_MAX_DEADLINES = 1024;

export interface Dated {
  readonly key: Key;
  readonly time: number;
}

/** A key's new row or, without a tuple, the end of its last one. */
export interface Report extends Dated {
  readonly tuple: Tuple | undefined;
}

export interface Pace {
  /** Without keys, no row replaces another. */
  readonly keys?: readonly Evaluator[];
  readonly expireMs?: number;
  readonly batchMs?: number;
}

interface Waiting extends Dated {
  readonly ordinal: number;
  readonly tuple: Tuple;
}

export class Timetable {
  /** Of the rows that wait for their batch to end. */
  bytes = 0;

  readonly #pace: Pace;
  readonly #timeOf: (key: Key) => number | undefined;
  readonly #waiting = new Map<Key, Waiting>();
  #waitingUntil = NEVER;
  #step: Report[] | undefined;
  #ordinal = 0;
  /** In time order. Those before `#passed` are done with, and many others are stale. */
  #deadlines: Dated[] = [];
  #passed = 0;
  #clearAt = STALE_MAX_DEADLINES;

  /** `timeOf` gives the time of the row that the table holds for a key. */
  constructor(pace: Pace, timeOf: (key: Key) => number | undefined) {
    this.#pace = pace;
    this.#timeOf = timeOf;
  }

  add({ time, tuple }: Row): void {
    const ordinal = this.#ordinal++;
    if (this.#pace.batchMs !== undefined) {
      this.#wait(ordinal, time, tuple);
      return;
    }

    const report = { key: this.#keyOf(ordinal, tuple), time, tuple };
    if (this.#step) this.#step.push(report);
    else this.#step = [report];
  }

  /** The reports of the rows that were just added, at most one for each key. */
  takeStep(): readonly Report[] {
    const step = this.#step;
    if (!step) return NO_REPORTS;

    this.#step = undefined;
    const reports =
      step.length === 1 ? step : [...new Map(step.map((one) => [one.key, one])).values()];
    this.#schedule(reports);
    return reports;
  }

  /** The first millisecond before `now` at whose end something is due. */
  dueBefore(now: number): number {
    for (let next = this.#deadlines[this.#passed]; next; next = this.#deadlines[++this.#passed]) {
      const due = this.#deadlineOf(next);
      if (due >= now || due >= this.#waitingUntil) break;
      if (this.#isHeld(next)) return due;
    }
    return this.#waitingUntil < now ? this.#waitingUntil : NEVER;
  }

  /** The reports that are due at the end of this millisecond, at most one for each key. */
  takeDue(time: number): readonly Report[] {
    const isEnding = this.#waitingUntil === time;
    const expired = new Map<Key, Report>();
    for (let next = this.#deadlines[this.#passed]; next; next = this.#deadlines[++this.#passed]) {
      if (this.#deadlineOf(next) > time) break;

      const { key } = next;
      const isReplaced = isEnding && this.#waiting.has(key);
      if (!isReplaced && this.#isHeld(next)) expired.set(key, { key, time, tuple: undefined });
    }

    const reports = [...expired.values()].sort(byKey);
    if (!isEnding) return reports;

    for (const row of this.#waiting.values()) {
      reports.push(this.#deadlineOf(row) > time ? row : { key: row.key, time, tuple: undefined });
    }
    this.#waiting.clear();
    [this.bytes, this.#waitingUntil] = [0, NEVER];
    this.#schedule(reports);
    return reports;
  }

  /** The end of the input also ends the batch that it falls in. */
  horizonOf({ watermark, ended }: Progress): number {
    if (!ended || this.#pace.batchMs === undefined) return watermark;
    return 1 + (this.#waitingUntil === NEVER ? this.#endOfBatch(watermark) : this.#waitingUntil);
  }

  #keyOf(ordinal: number, tuple: Tuple): Key {
    const { keys } = this.#pace;
    const only = keys?.length === 1 ? keys[0] : undefined;
    if (only) return identityOf(only(tuple));
    return keys ? groupKeyOf(keys.map((evaluate) => evaluate(tuple))) : ordinal;
  }

  #wait(ordinal: number, time: number, tuple: Tuple): void {
    const key = this.#keyOf(ordinal, tuple);
    const replaced = this.#waiting.get(key);
    if (replaced) this.#waiting.delete(key);

    this.#waiting.set(key, { key, time, tuple, ordinal });
    this.#waitingUntil = this.#endOfBatch(time);
    this.bytes += sizeOf(tuple) + (replaced ? -sizeOf(replaced.tuple) : ENTRY_BYTES);
  }

  #endOfBatch(time: number): number {
    const { batchMs = 1 } = this.#pace;
    return (Math.floor(time / batchMs) + 1) * batchMs - 1;
  }

  #deadlineOf({ time }: Dated): number {
    return this.#endOfBatch(time + (this.#pace.expireMs ?? NEVER));
  }

  #isHeld({ key, time }: Dated): boolean {
    return this.#timeOf(key) === time;
  }

  #schedule(reports: readonly Report[]): void {
    if (this.#pace.expireMs === undefined) return;

    if (this.#deadlines.length > this.#clearAt) {
      const held = this.#deadlines.slice(this.#passed).filter((one) => this.#isHeld(one));
      this.#deadlines = [...new Map(held.map((one) => [one.key, one])).values()];
      [this.#passed, this.#clearAt] = [0, 2 * this.#deadlines.length + STALE_MAX_DEADLINES];
    }
    for (const { key, time, tuple } of reports) if (tuple) this.#deadlines.push({ key, time });
  }

  save(): Pieces {
    const waiting = [...this.#waiting.values()].map(
      ({ ordinal, time, tuple }) => [ordinal, time, tuple] as const,
    );
    return { ordinal: this.#ordinal, ...segmented('waiting', waiting) };
  }

  /** `held` is what the table holds, now that it has been loaded. */
  load(pieces: Pieces, held: readonly Dated[]): void {
    this.#ordinal = readPiece(pieces, 'ordinal', z.number());
    for (const row of readItems(
      pieces,
      'waiting',
      z.tuple([z.number(), z.number(), tupleSchema]),
    )) {
      this.#wait(...row);
    }
    if (this.#pace.expireMs === undefined) return;
    this.#deadlines = held.map(({ key, time }) => ({ key, time })).sort((a, b) => a.time - b.time);
  }
}

/** Calls `settle` for each step in which a table changes, with the reports of each timetable. */
export function runTimetables(
  timetables: readonly Timetable[],
  inputs: readonly (readonly Row[])[],
  progress: Progress,
  settle: (stamp: Stamp, reports: readonly (readonly Report[])[]) => void,
): void {
  const fireTimers = (now: number | undefined): void => {
    for (;;) {
      let time = NEVER;
      for (const timetable of timetables)
        time = Math.min(time, timetable.dueBefore(now ?? timetable.horizonOf(progress)));
      if (time === NEVER) return;

      settle(
        { time, id: TIMER },
        timetables.map((timetable) => timetable.takeDue(time)),
      );
    }
  };

  const cursors = timetables.map(() => 0);
  for (let stamp = firstOf(inputs, cursors); stamp; stamp = firstOf(inputs, cursors)) {
    const step = stamp;
    fireTimers(step.time);

    const reports = timetables.map((timetable, index) => {
      let cursor = cursors[index] ?? 0;
      for (let row = inputs[index]?.[cursor]; row && isSameStep(row, step); ) {
        timetable.add(row);
        row = inputs[index]?.[++cursor];
      }
      cursors[index] = cursor;
      return timetable.takeStep();
    });
    if (reports.some(({ length }) => length > 0)) settle(step, reports);
  }
  fireTimers(undefined);
}

function firstOf(inputs: readonly (readonly Row[])[], cursors: readonly number[]): Row | undefined {
  let first: Row | undefined;
  for (let index = 0; index < inputs.length; index++) {
    const head = inputs[index]?.[cursors[index] ?? 0];
    if (head && (!first || isBefore(head, first))) first = head;
  }
  return first;
}
