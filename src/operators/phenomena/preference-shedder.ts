// Preference shedding (Nile, chapter 4): when memory is short, it keeps the preferred phenomena
// whole and gives up the others, since thinning them all would leave none persistent.
import { z } from 'zod';
import { identityOf, type Key, order, type Value, valueSchema } from '../../values/value.ts';
import { sizeOf } from '../collections/size.ts';
import type { Pieces } from '../operator.ts';
import { readItems, readPiece, segmented } from '../pieces.ts';
import type { Budget } from '../shed/budget.ts';
import { BAR_BYTES, BAR_SHARE, CANDIDATE_SHARE, SWEPT_SHARE } from './limits.ts';
import {
  bytesOfEntry,
  bytesOfTally,
  type Entry,
  type Tally,
  type ValueTable,
} from './value-table.ts';

interface Phenomenon {
  readonly entry: Entry;
  readonly members: readonly Tally[];
  readonly bytes: number;
}

type Bar = readonly [ordinal: number, until: number, value: Value];

const spreadOf = ({ members }: Phenomenon): number => members.length;
const durationOf = ({ entry }: Phenomenon): number => -(entry.appearedAt ?? 0);

/** The more often a source repeats the value, the later is the oldest of its newest readings. */
function persistencyOf({ members }: Phenomenon): number {
  const times = members.map(({ readings }) => readings[0]?.item.time ?? 0).sort((a, b) => a - b);
  return times[times.length >> 1] ?? 0;
}

/** Higher is kept first. */
const PRIORITIES: Record<Budget['preference'], (phenomenon: Phenomenon) => number> = {
  widespread: spreadOf,
  confined: (phenomenon) => -spreadOf(phenomenon),
  persistent: persistencyOf,
  intermittent: (phenomenon) => -persistencyOf(phenomenon),
  old: durationOf,
  new: (phenomenon) => -durationOf(phenomenon),
};

export class PreferenceShedder {
  shedReadings = 0;
  /** What its bars take. */
  bytes = 0;

  readonly #table: ValueTable;
  readonly #budget: Budget;
  readonly #spanMs: number;
  /** Values that were given up, oldest first. Unbarred, they would grow back at once. */
  readonly #bars = new Map<Key, Bar>();
  #barsMade = 0;

  constructor(table: ValueTable, budget: Budget, spanMs: number) {
    this.#table = table;
    this.#budget = budget;
    this.#spanMs = spanMs;
  }

  get isOverBudget(): boolean {
    return this.#table.bytes + this.bytes > this.#budget.bytes;
  }

  /** Whether it sheds a reading of this value as it comes. */
  turnsAway(value: Value): boolean {
    if (this.#bars.size === 0 || !this.#bars.has(identityOf(value))) return false;
    this.shedReadings++;
    return true;
  }

  expire(now: number): void {
    if (this.#bars.size > 0) this.#liftWhile(([, until]) => until < now);
  }

  sweep(now: number): void {
    const target = SWEPT_SHARE * this.#budget.bytes;
    const phenomena = this.#phenomena();
    const candidateBytes = phenomena.reduce((left, { bytes }) => left - bytes, this.#table.bytes);
    const free = target - this.bytes;
    let room = free - Math.min(candidateBytes, CANDIDATE_SHARE * free);

    for (const { entry, bytes } of phenomena) {
      if (bytes <= room) room -= bytes;
      else {
        for (const tally of [...entry.tallies.values()]) this.#shed(tally);
        this.#bar([this.#barsMade++, now + this.#spanMs, entry.value]);
      }
    }
    this.#liftWhile(() => this.bytes > BAR_SHARE * this.#budget.bytes);

    for (const tally of this.#candidates()) {
      if (this.#table.bytes + this.bytes <= target) break;
      this.#shed(tally);
    }
  }

  /** The preferred first. */
  #phenomena(): Phenomenon[] {
    const priorityOf = PRIORITIES[this.#budget.preference];
    return [...this.#table.entries.values()]
      .filter(({ appearedAt }) => appearedAt !== undefined)
      .map((entry) => {
        const members = [...entry.tallies.values()].filter((tally) => this.#table.isMember(tally));
        const bytes = members.reduce((sum, one) => sum + bytesOfTally(one), bytesOfEntry(entry));
        return { entry, members, bytes, priority: priorityOf({ entry, members, bytes }) };
      })
      .sort((a, b) => b.priority - a.priority || order(a.entry.value, b.entry.value));
  }

  /** The tallies of no phenomenon. First those of a value that few sources repeat, or even give. */
  #candidates(): Tally[] {
    const promiseOf = ({ readings, entry }: Tally): number =>
      readings.length * (1 + entry.readings - entry.tallies.size);
    const newestOf = ({ readings }: Tally): number => readings.at(-1)?.item.ordinal ?? 0;
    return [...this.#table.entries.values()]
      .flatMap(({ tallies }) => [...tallies.values()])
      .filter((tally) => tally.entry.appearedAt === undefined || !this.#table.isMember(tally))
      .sort(
        (a, b) =>
          promiseOf(a) - promiseOf(b) ||
          a.entry.readings - b.entry.readings ||
          newestOf(a) - newestOf(b),
      );
  }

  #shed(tally: Tally): void {
    this.shedReadings += tally.readings.length;
    this.#table.drop(tally);
  }

  #bar(bar: Bar): void {
    this.#bars.set(identityOf(bar[2]), bar);
    this.bytes += BAR_BYTES + sizeOf(bar[2]);
  }

  #liftWhile(isDue: (bar: Bar) => boolean): void {
    for (const [key, bar] of this.#bars) {
      if (!isDue(bar)) return;
      this.#bars.delete(key);
      this.bytes -= BAR_BYTES + sizeOf(bar[2]);
    }
  }

  save(): Pieces {
    return {
      shed: [this.shedReadings, this.#barsMade],
      ...segmented('bars', [...this.#bars.values()]),
    };
  }

  load(pieces: Pieces): void {
    const number = z.number();
    [this.shedReadings, this.#barsMade] = readPiece(pieces, 'shed', z.tuple([number, number]));
    for (const bar of readItems(pieces, 'bars', z.tuple([number, number, valueSchema])))
      this.#bar(bar);
  }
}
