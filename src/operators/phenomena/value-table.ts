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

interface SensorReading {
  readonly ordinal: number;
  readonly time: number;
  readonly tally: Tally;
}

/** One source's readings of one value, oldest first. Only the newest `persistency` can matter. */
export interface Tally {
  readonly group: ValueGroup;
  readonly source: Value;
  readonly readings: ListNode<SensorReading>[];
}

export interface ValueGroup {
  readonly value: Value;
  readonly tallies: Map<Key, Tally>;
  /** The sources that persist in the value, in order. */
  readonly members: Value[];
  readings: number;
  /** Set while it is reported as a phenomenon. */
  appearedAt: number | undefined;
}

export class ValueTable {
  readonly groups = new Map<Key, ValueGroup>();
  /** All readings, oldest first. */
  readonly expiring = new LinkedList<SensorReading>();
  /** The groups whose members have changed. The caller clears it. */
  readonly changed = new Set<ValueGroup>();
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
    const tally = this.#tallyOf(this.#groupOf(value), source);
    const { group, readings } = tally;
    readings.push(this.expiring.push({ ordinal, time, tally }));
    group.readings++;
    this.bytes += READING_BYTES;

    if (readings.length > this.#persistency) this.#forgetOldest(tally);
    else if (this.isMember(tally)) {
      group.members.splice(memberIndexOf(tally), 0, tally.source);
      this.changed.add(group);
    }
  }

  dropOldest(tally: Tally): void {
    const { group, source, readings } = tally;
    if (this.isMember(tally)) {
      group.members.splice(memberIndexOf(tally), 1);
      this.changed.add(group);
    }
    this.#forgetOldest(tally);
    if (readings.length > 0) return;

    group.tallies.delete(identityOf(source));
    this.bytes -= bytesOfTally(tally);
    if (group.tallies.size > 0) return;

    this.groups.delete(identityOf(group.value));
    this.bytes -= bytesOfGroup(group);
  }

  drop(tally: Tally): void {
    while (tally.readings.length > 0) this.dropOldest(tally);
  }

  #forgetOldest({ group, readings }: Tally): void {
    const node = readings.shift();
    if (node) this.expiring.remove(node);
    group.readings--;
    this.bytes -= READING_BYTES;
  }

  #groupOf(value: Value): ValueGroup {
    const key = identityOf(value);
    const known = this.groups.get(key);
    if (known) return known;

    const group: ValueGroup = {
      value: canonical(value),
      tallies: new Map(),
      members: [],
      readings: 0,
      appearedAt: undefined,
    };
    this.groups.set(key, group);
    this.bytes += bytesOfGroup(group);
    return group;
  }

  #tallyOf(group: ValueGroup, source: Value): Tally {
    const key = identityOf(source);
    const known = group.tallies.get(key);
    if (known) return known;

    const tally: Tally = { group, source: canonical(source), readings: [] };
    group.tallies.set(key, tally);
    this.bytes += bytesOfTally(tally);
    return tally;
  }
}

export function bytesOfTally({ source, readings }: Tally): number {
  return TALLY_BYTES + sizeOf(source) + readings.length * READING_BYTES;
}

/** Without its tallies. */
export function bytesOfGroup({ value }: ValueGroup): number {
  return VALUE_BYTES + sizeOf(value);
}

function memberIndexOf({ group, source }: Tally): number {
  return firstWhere(group.members, (member) => order(member, source) >= 0);
}

/** One spelling for identical values, so that output does not depend on which came first. */
function canonical(value: Value): Value {
  if (typeof value === 'number') return value + 0;
  return typeof value === 'object' ? JSON.parse(canonicalJson(value)) : value;
}
