// Queues the updates of a LATEST table until they are due: a new row at once or at the end of its
// batch, and a removal when the row expires.
import { z } from 'zod';
import type { Evaluator } from '../../../sql/functions/scalar.ts';
import { identityOf, type Key } from '../../../values/value.ts';
import { byKey, groupKeyOf } from '../../collections/keys.ts';
import { OVERHEAD_BYTES, sizeOf } from '../../collections/size.ts';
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
const NO_UPDATES: readonly TableUpdate[] = [];

/** Deadlines of replaced rows are cleared out once there are this many more than last time. */
const STALE_MAX_DEADLINES = 1024;

export interface TimedKey {
  readonly key: Key;
  readonly time: number;
}

/** A key's new row or, without a tuple, the removal of its row. */
export interface TableUpdate extends TimedKey {
  readonly tuple: Tuple | undefined;
}

export interface TableTiming {
  /** Without keys, no row replaces another. */
  readonly keys?: readonly Evaluator[];
  readonly expireMs?: number;
  readonly batchMs?: number;
}

interface Waiting extends TimedKey {
  readonly ordinal: number;
  readonly tuple: Tuple;
}

export class UpdateQueue {
  /** Of the rows that wait for their batch to end. */
  bytes = 0;

  readonly #timing: TableTiming;
  readonly #timeOf: (key: Key) => number | undefined;
  readonly #waiting = new Map<Key, Waiting>();
  #waitingUntil = NEVER;
  #step: TableUpdate[] | undefined;
  #ordinal = 0;
  /** In time order. Those before `#passed` are done with, and many others are stale. */
  #deadlines: TimedKey[] = [];
  #passed = 0;
  #clearAt = STALE_MAX_DEADLINES;

  /** `timeOf` gives the time of the row that the table holds for a key. */
  constructor(timing: TableTiming, timeOf: (key: Key) => number | undefined) {
    this.#timing = timing;
    this.#timeOf = timeOf;
  }

  add({ time, tuple }: Row): void {
    const ordinal = this.#ordinal++;
    if (this.#timing.batchMs !== undefined) {
      this.#wait(ordinal, time, tuple);
      return;
    }

    const update = { key: this.#keyOf(ordinal, tuple), time, tuple };
    if (this.#step) this.#step.push(update);
    else this.#step = [update];
  }

  /** The updates from the rows that were just added, at most one for each key. */
  takeStep(): readonly TableUpdate[] {
    const step = this.#step;
    if (!step) return NO_UPDATES;

    this.#step = undefined;
    const updates =
      step.length === 1 ? step : [...new Map(step.map((one) => [one.key, one])).values()];
    this.#schedule(updates);
    return updates;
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

  /** The updates that are due at the end of this millisecond, at most one for each key. */
  takeDue(time: number): readonly TableUpdate[] {
    const isEnding = this.#waitingUntil === time;
    const expired = new Map<Key, TableUpdate>();
    for (let next = this.#deadlines[this.#passed]; next; next = this.#deadlines[++this.#passed]) {
      if (this.#deadlineOf(next) > time) break;

      const { key } = next;
      const isReplaced = isEnding && this.#waiting.has(key);
      if (!isReplaced && this.#isHeld(next)) expired.set(key, { key, time, tuple: undefined });
    }

    const updates = [...expired.values()].sort(byKey);
    if (!isEnding) return updates;

    for (const row of this.#waiting.values()) {
      updates.push(this.#deadlineOf(row) > time ? row : { key: row.key, time, tuple: undefined });
    }
    this.#waiting.clear();
    [this.bytes, this.#waitingUntil] = [0, NEVER];
    this.#schedule(updates);
    return updates;
  }

  /** The end of the input also ends the batch that it falls in. */
  horizonOf({ watermark, ended }: Progress): number {
    if (!ended || this.#timing.batchMs === undefined) return watermark;
    return 1 + (this.#waitingUntil === NEVER ? this.#endOfBatch(watermark) : this.#waitingUntil);
  }

  #keyOf(ordinal: number, tuple: Tuple): Key {
    const { keys } = this.#timing;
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
    this.bytes += sizeOf(tuple) + (replaced ? -sizeOf(replaced.tuple) : OVERHEAD_BYTES);
  }

  #endOfBatch(time: number): number {
    const { batchMs = 1 } = this.#timing;
    return (Math.floor(time / batchMs) + 1) * batchMs - 1;
  }

  #deadlineOf({ time }: TimedKey): number {
    return this.#endOfBatch(time + (this.#timing.expireMs ?? NEVER));
  }

  #isHeld({ key, time }: TimedKey): boolean {
    return this.#timeOf(key) === time;
  }

  #schedule(updates: readonly TableUpdate[]): void {
    if (this.#timing.expireMs === undefined) return;

    if (this.#deadlines.length > this.#clearAt) {
      const held = this.#deadlines.slice(this.#passed).filter((one) => this.#isHeld(one));
      this.#deadlines = [...new Map(held.map((one) => [one.key, one])).values()];
      [this.#passed, this.#clearAt] = [0, 2 * this.#deadlines.length + STALE_MAX_DEADLINES];
    }
    for (const { key, time, tuple } of updates) if (tuple) this.#deadlines.push({ key, time });
  }

  save(): Pieces {
    const waiting = [...this.#waiting.values()].map(
      ({ ordinal, time, tuple }) => [ordinal, time, tuple] as const,
    );
    return { ordinal: this.#ordinal, ...segmented('waiting', waiting) };
  }

  /** `held` is what the table holds, now that it has been loaded. */
  load(pieces: Pieces, held: readonly TimedKey[]): void {
    this.#ordinal = readPiece(pieces, 'ordinal', z.number());
    for (const row of readItems(
      pieces,
      'waiting',
      z.tuple([z.number(), z.number(), tupleSchema]),
    )) {
      this.#wait(...row);
    }
    if (this.#timing.expireMs === undefined) return;
    this.#deadlines = held.map(({ key, time }) => ({ key, time })).sort((a, b) => a.time - b.time);
  }
}

/** Calls `apply` for each step in which a table changes, with the updates of each queue. */
export function runUpdateQueues(
  queues: readonly UpdateQueue[],
  inputs: readonly (readonly Row[])[],
  progress: Progress,
  apply: (stamp: Stamp, updates: readonly (readonly TableUpdate[])[]) => void,
): void {
  const fireTimers = (now: number | undefined): void => {
    for (;;) {
      let time = NEVER;
      for (const queue of queues)
        time = Math.min(time, queue.dueBefore(now ?? queue.horizonOf(progress)));
      if (time === NEVER) return;

      apply(
        { time, id: TIMER },
        queues.map((queue) => queue.takeDue(time)),
      );
    }
  };

  const cursors = queues.map(() => 0);
  for (let stamp = firstOf(inputs, cursors); stamp; stamp = firstOf(inputs, cursors)) {
    const step = stamp;
    fireTimers(step.time);

    const updates = queues.map((queue, index) => {
      let cursor = cursors[index] ?? 0;
      for (let row = inputs[index]?.[cursor]; row && isSameStep(row, step); ) {
        queue.add(row);
        row = inputs[index]?.[++cursor];
      }
      cursors[index] = cursor;
      return queue.takeStep();
    });
    if (updates.some(({ length }) => length > 0)) apply(step, updates);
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
