// Preference shedding (Nile, chapter 4): when memory is short, it keeps the preferred phenomena
// whole and gives up the others, since thinning them all would leave none persistent.

import { z } from 'zod';
import { required } from '../../runtime/invariant.ts';
import { identityOf, type Key, order, type Value, valueSchema } from '../../values/value.ts';
import { sizeOf } from '../collections/size.ts';
import type { Pieces } from '../operator.ts';
import { readItems, readPiece, segmented } from '../pieces.ts';
import type { Budget } from '../shed/budget.ts';
import { BAN_BYTES, BAN_SHARE, CANDIDATE_SHARE, SWEPT_SHARE } from './limits.ts';
import {
  bytesOfGroup,
  bytesOfTally,
  type Tally,
  type ValueGroup,
  type ValueTable,
} from './value-table.ts';

interface Phenomenon {
  readonly group: ValueGroup;
  readonly members: readonly Tally[];
  readonly bytes: number;
}

type Ban = readonly [ordinal: number, until: number, value: Value];

const spreadOf = ({ members }: Phenomenon): number => members.length;
const durationOf = ({ group }: Phenomenon): number => -required(group.appearedAt, 'a start time');

/** The more often a source repeats the value, the later is the oldest of its newest readings. */
function persistencyOf({ members }: Phenomenon): number {
  const times = members.map(({ readings }) => required(readings[0], 'a reading').item.time);
  return required(times.sort((a, b) => a - b)[times.length >> 1], 'a member of the phenomenon');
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
  /** The memory that its bans take. */
  bytes = 0;

  readonly #table: ValueTable;
  readonly #budget: Budget;
  readonly #spanMs: number;
  /** Values that were shed, oldest first. Without a ban, they would grow back at once. */
  readonly #bans = new Map<Key, Ban>();
  #bansMade = 0;

  constructor(table: ValueTable, budget: Budget, spanMs: number) {
    this.#table = table;
    this.#budget = budget;
    this.#spanMs = spanMs;
  }

  get isOverBudget(): boolean {
    return this.#table.bytes + this.bytes > this.#budget.bytes;
  }

  /** Whether it sheds a reading of this value as it comes. */
  rejects(value: Value): boolean {
    if (this.#bans.size === 0 || !this.#bans.has(identityOf(value))) return false;
    this.shedReadings++;
    return true;
  }

  expire(now: number): void {
    if (this.#bans.size > 0) this.#liftWhile(([, until]) => until < now);
  }

  sweep(now: number): void {
    const target = SWEPT_SHARE * this.#budget.bytes;
    const phenomena = this.#phenomena();
    const candidateBytes = phenomena.reduce((left, { bytes }) => left - bytes, this.#table.bytes);
    const free = target - this.bytes;
    let leftBytes = free - Math.min(candidateBytes, CANDIDATE_SHARE * free);

    for (const { group, bytes } of phenomena) {
      if (bytes <= leftBytes) leftBytes -= bytes;
      else {
        for (const tally of [...group.tallies.values()]) this.#shed(tally);
        this.#ban([this.#bansMade++, now + this.#spanMs, group.value]);
      }
    }
    this.#liftWhile(() => this.bytes > BAN_SHARE * this.#budget.bytes);

    for (const tally of this.#candidates()) {
      if (this.#table.bytes + this.bytes <= target) break;
      this.#shed(tally);
    }
  }

  /** The preferred first. */
  #phenomena(): Phenomenon[] {
    const priorityOf = PRIORITIES[this.#budget.preference];
    return [...this.#table.groups.values()]
      .filter(({ appearedAt }) => appearedAt !== undefined)
      .map((group) => {
        const members = [...group.tallies.values()].filter((tally) => this.#table.isMember(tally));
        const bytes = members.reduce((sum, one) => sum + bytesOfTally(one), bytesOfGroup(group));
        return { group, members, bytes, priority: priorityOf({ group, members, bytes }) };
      })
      .sort((a, b) => b.priority - a.priority || order(a.group.value, b.group.value));
  }

  /** The tallies that are in no phenomenon, those least likely to join one first. */
  #candidates(): Tally[] {
    const prospectOf = ({ readings, group }: Tally): number =>
      readings.length * (1 + group.readings - group.tallies.size);
    const newestOf = ({ readings }: Tally): number =>
      required(readings.at(-1), 'a reading').item.ordinal;
    return [...this.#table.groups.values()]
      .flatMap(({ tallies }) => [...tallies.values()])
      .filter((tally) => tally.group.appearedAt === undefined || !this.#table.isMember(tally))
      .sort(
        (a, b) =>
          prospectOf(a) - prospectOf(b) ||
          a.group.readings - b.group.readings ||
          newestOf(a) - newestOf(b),
      );
  }

  #shed(tally: Tally): void {
    this.shedReadings += tally.readings.length;
    this.#table.drop(tally);
  }

  #ban(ban: Ban): void {
    this.#bans.set(identityOf(ban[2]), ban);
    this.bytes += BAN_BYTES + sizeOf(ban[2]);
  }

  #liftWhile(isDue: (ban: Ban) => boolean): void {
    for (const [key, ban] of this.#bans) {
      if (!isDue(ban)) return;
      this.#bans.delete(key);
      this.bytes -= BAN_BYTES + sizeOf(ban[2]);
    }
  }

  save(): Pieces {
    return {
      shed: [this.shedReadings, this.#bansMade],
      ...segmented('bars', [...this.#bans.values()]),
    };
  }

  load(pieces: Pieces): void {
    const number = z.number();
    [this.shedReadings, this.#bansMade] = readPiece(pieces, 'shed', z.tuple([number, number]));
    for (const ban of readItems(pieces, 'bars', z.tuple([number, number, valueSchema])))
      this.#ban(ban);
  }
}
