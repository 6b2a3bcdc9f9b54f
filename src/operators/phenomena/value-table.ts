// SNJoin's one hash table for all sources (section 4), holding Nile-PDT's persistency counts. A
// source costs nothing until it reports, so sources come and go freely. The join's result is kept
// as each value's list of members, never as a product.

import { firstWhere } from '../../runtime/collections.ts';
import { canonicalJson } from '../../runtime/hash.ts';
import { LinkedList, type ListNode } from '../../runtime/linked-list.ts';
import type { Value } from '../../values/value.ts';
import { identityOf, type Key, order } from '../../values/value.ts';
import { sizeOf } from '../collections/size.ts';
import { READING_BYTES, TALLY_BYTES, VALUE_BYTES } from './limits.ts';

interface Reading {
  readonly ordinal: number;
  readonly time: number;
  readonly tally: Tally;
}

/** One source's readings of one value, oldest first. Only the newest `persistency` can matter. */
export interface Tally {
  readonly entry: Entry;
  readonly source: Value;
  readonly readings: ListNode<Reading>[];
}

export interface Entry {
  readonly value: Value;
  readonly tallies: Map<Key, Tally>;
  /** The sources that persist in the value, in order. */
  readonly members: Value[];
  readings: number;
  /** Set while it is reported as a phenomenon. */
  appearedAt: number | undefined;
}

export class ValueTable {
  readonly entries = new Map<Key, Entry>();
  /** All readings, oldest first. */
  readonly expiring = new LinkedList<Reading>();
  /** The entries whose members have changed. The caller clears it. */
  readonly changed = new Set<Entry>();
  bytes = 0;

  readonly #persistency: number;

  constructor(persistency: number) {
    this.#persistency = persistency;
  }

  isMember({ readings }: Tally): boolean {
    return readings.length >= this.#persistency;
  }

  /** Readings come in time order. */
  add(ordinal: number, time: number, source: Value, value: Value): void {
    const tally = this.#tallyOf(this.#entryOf(value), source);
    const { entry, readings } = tally;
    readings.push(this.expiring.push({ ordinal, time, tally }));
    entry.readings++;
    this.bytes += READING_BYTES;

    if (readings.length > this.#persistency) this.#forgetOldest(tally);
    else if (this.isMember(tally)) {
      entry.members.splice(placeOf(tally), 0, tally.source);
      this.changed.add(entry);
    }
  }

  dropOldest(tally: Tally): void {
    const { entry, source, readings } = tally;
    if (this.isMember(tally)) {
      entry.members.splice(placeOf(tally), 1);
      this.changed.add(entry);
    }
    this.#forgetOldest(tally);
    if (readings.length > 0) return;

    entry.tallies.delete(identityOf(source));
    this.bytes -= bytesOfTally(tally);
    if (entry.tallies.size > 0) return;

    this.entries.delete(identityOf(entry.value));
    this.bytes -= bytesOfEntry(entry);
  }

  drop(tally: Tally): void {
    while (tally.readings.length > 0) this.dropOldest(tally);
  }

  #forgetOldest({ entry, readings }: Tally): void {
    const place = readings.shift();
    if (place) this.expiring.remove(place);
    entry.readings--;
    this.bytes -= READING_BYTES;
  }

  #entryOf(value: Value): Entry {
    const key = identityOf(value);
    const known = this.entries.get(key);
    if (known) return known;

    const entry: Entry = {
      value: spelled(value),
      tallies: new Map(),
      members: [],
      readings: 0,
      appearedAt: undefined,
    };
    this.entries.set(key, entry);
    this.bytes += bytesOfEntry(entry);
    return entry;
  }

  #tallyOf(entry: Entry, source: Value): Tally {
    const key = identityOf(source);
    const known = entry.tallies.get(key);
    if (known) return known;

    const tally: Tally = { entry, source: spelled(source), readings: [] };
    entry.tallies.set(key, tally);
    this.bytes += bytesOfTally(tally);
    return tally;
  }
}

export function bytesOfTally({ source, readings }: Tally): number {
  return TALLY_BYTES + sizeOf(source) + readings.length * READING_BYTES;
}

/** Without its tallies. */
export function bytesOfEntry({ value }: Entry): number {
  return VALUE_BYTES + sizeOf(value);
}

function placeOf({ entry, source }: Tally): number {
  return firstWhere(entry.members, (member) => order(member, source) >= 0);
}

/** One spelling for identical values, so that output does not depend on which came first. */
function spelled(value: Value): Value {
  if (typeof value === 'number') return value + 0;
  return typeof value === 'object' ? JSON.parse(canonicalJson(value)) : value;
}
