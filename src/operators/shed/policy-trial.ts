// Chooses the eviction policy. None wins everywhere, so now and then each is tried on a record of
// the recent rows. The record samples keys, not rows, so that a row's partners are in it too.

import { z } from 'zod';
import { required } from '../../runtime/invariant.ts';
import type { Key } from '../../values/value.ts';
import { hashOfKey } from '../collections/keys.ts';
import { TRIAL_HELD_MAX_ROWS, TRIAL_MAX_ROWS } from '../limits.ts';
import type { Pieces } from '../operator.ts';
import { readItems, readPiece, segmented } from '../pieces.ts';
import { EvictionIndex, POLICIES, type Policy, type Yields } from './eviction-index.ts';

export interface WindowBounds {
  readonly rangeMs: number;
  readonly capacity: number;
}

export interface TrialWinner {
  readonly policy: Policy;
  readonly yields: Yields;
}

type SampledRow = [serial: number, input: number, hash: number, time: number, ordinal: number];

const sampledRowSchema = z.tuple([z.number(), z.number(), z.number(), z.number(), z.number()]);
const headSchema = z.tuple([z.number(), z.number(), z.number(), z.number()]);

/** A rival must be this much better, or noise would have the policies take turns. */
const SWITCH_MARGIN = 1.02;
const FIRST_GAP_ROWS = 256;
const GAP_GROWTH = 1.5;

export class PolicyTrial {
  readonly #windows: readonly WindowBounds[];
  readonly #hasUniqueKeys: boolean;
  #record: SampledRow[] = [];
  #serial = 0;
  /** One key in two to this power is recorded. */
  #samplingShift = 0;
  #dueAt = 0;
  #gap = FIRST_GAP_ROWS;

  constructor(windows: readonly WindowBounds[], hasUniqueKeys: boolean) {
    this.#windows = windows;
    this.#hasUniqueKeys = hasUniqueKeys;
  }

  observe(input: number, ordinal: number, time: number, key: Key, heldRows: number): void {
    const sampledRows = heldRows / 2 ** this.#samplingShift;
    if (sampledRows > TRIAL_HELD_MAX_ROWS) {
      this.#samplingShift++;
      this.#record = this.#record.filter(([, , hash]) => this.#isSampled(hash));
    } else if (this.#samplingShift > 0 && sampledRows < TRIAL_HELD_MAX_ROWS / 8) {
      this.#samplingShift--;
      this.#record = [];
    }

    const hash = hashOfKey(key) >>> 0;
    if (!this.#isSampled(hash)) return;
    this.#record.push([this.#serial++, input, hash, time, ordinal]);
    if (this.#record.length > TRIAL_MAX_ROWS) this.#record.splice(0, TRIAL_MAX_ROWS / 8);
  }

  /** Trials are frequent at first, then rare. */
  get isDue(): boolean {
    return this.#serial >= this.#dueAt && this.#record.length > 0;
  }

  /** `rowsUnder` tells how many rows fit in memory. Nothing, if no policy gave any result. */
  run(present: Policy, rowsUnder: (policy: Policy) => number): TrialWinner | undefined {
    this.#dueAt = this.#serial + this.#gap;
    this.#gap = Math.min(TRIAL_MAX_ROWS, Math.ceil(this.#gap * GAP_GROWTH));

    const share = this.#sampledShare();
    const scored = POLICIES.map((policy) => {
      const index = new EvictionIndex(this.#windows.length, policy);
      const results = this.#replay(index, share * rowsUnder(policy));
      const score = results * (policy === present ? SWITCH_MARGIN : 1);
      return { policy, yields: index.yields(), score };
    });
    return scored.filter(({ score }) => score > 0).sort((a, b) => b.score - a.score)[0];
  }

  #isSampled(hash: number): boolean {
    return hash < 2 ** (32 - this.#samplingShift);
  }

  /** The share of rows that are recorded. Frequent keys can put it far from the share of keys. */
  #sampledShare(): number {
    const rows = this.#windows.reduce((sum, _, input) => {
      const isOwn = (row: SampledRow): boolean => row[1] === input;
      const [first, last] = [this.#record.find(isOwn), this.#record.findLast(isOwn)];
      return first && last ? sum + last[4] - first[4] + 1 : sum;
    }, 0);
    return this.#record.length / rows;
  }

  /** The number of results that the index's policy gives if `room` rows fit in memory. */
  #replay(index: EvictionIndex, room: number): number {
    const inputs = [...this.#windows.keys()];
    let results = 0;

    for (const [id, [, input, hash, time, ordinal]] of this.#record.entries()) {
      for (const other of inputs) this.#expire(index, other, time, other === input ? ordinal : 0);

      const completed = index.arrive(input, id, hash);
      results += completed;
      if (completed > 0 && this.#hasUniqueKeys) {
        for (const [other, spent] of index.oldestWithKey(hash).entries())
          if (spent !== undefined) index.remove(other, spent);
      }

      const sizes = inputs.map((other) => index.size(other));
      if (sizes.reduce((sum, size) => sum + size) <= room) continue;
      const fullest = index.fullest(sizes);
      const victim = index.victim(fullest);
      if (victim !== undefined) index.remove(fullest, victim);
    }
    return results;
  }

  #expire(index: EvictionIndex, input: number, now: number, nextOrdinal: number): void {
    const { rangeMs, capacity } = required(this.#windows[input], 'the window of an input');
    for (let id = index.oldest(input); id !== undefined; id = index.oldest(input)) {
      const [, , , time, ordinal] = required(this.#record[id], 'a recorded row');
      if (time + rangeMs >= now && ordinal + capacity > nextOrdinal) return;
      index.remove(input, id);
    }
  }

  save(): Pieces {
    const head = [this.#serial, this.#samplingShift, this.#dueAt, this.#gap];
    return { head, ...segmented('record', this.#record) };
  }

  load(pieces: Pieces): void {
    [this.#serial, this.#samplingShift, this.#dueAt, this.#gap] = readPiece(
      pieces,
      'head',
      headSchema,
    );
    this.#record = readItems(pieces, 'record', sampledRowSchema);
  }
}
