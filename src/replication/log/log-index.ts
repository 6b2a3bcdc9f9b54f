// What a holder knows of one log without reading its records: their order, ids and sizes.
import { getOrAdd } from '../../runtime/collections.ts';
import { SortedMap } from '../../runtime/sorted-map.ts';
import type { Entry } from '../entry.ts';
import { Cursor } from './cursor.ts';
import { type LogRecord, nameOf, type Position } from './record.ts';

export interface Indexed extends Position {
  readonly id: string;
  readonly size: number;
}

export class LogIndex {
  /** Passes every record that has been here. */
  head = Cursor.START;
  readonly #writers = new Map<string, SortedMap<number, Indexed>>();
  readonly #duplicates = new Map<string, Indexed[]>();
  #count = 0;
  #bytes = 0;

  add({ value: { writer, stamp, previous, id }, size }: Entry<LogRecord>): void {
    const record = { writer, stamp, previous, id, size };
    if (!getOrAdd(this.#writers, writer, () => new SortedMap()).set(stamp, record, false)) return;

    getOrAdd(this.#duplicates, id, () => []).push(record);
    this.head = this.head.with(record);
    this.#count++;
    this.#bytes += size;
  }

  remove(name: string): void {
    const [stamp = '', writer = ''] = name.split('.');
    const records = this.#writers.get(writer);
    const record = records?.get(Number(stamp));
    if (!records || !record) return;

    records.delete(record.stamp);
    if (records.size === 0) this.#writers.delete(writer);

    const duplicates = this.withId(record.id).filter((duplicate) => duplicate !== record);
    if (duplicates.length > 0) this.#duplicates.set(record.id, duplicates);
    else this.#duplicates.delete(record.id);

    this.#count--;
    this.#bytes -= record.size;
  }

  withId(id: string): readonly Indexed[] {
    return this.#duplicates.get(id) ?? [];
  }

  /** The oldest records that the cursor has not passed. */
  unread(cursor: Cursor, countMax: number): Indexed[] {
    const found: Indexed[] = [];

    for (const records of this.#writers.values()) {
      let count = 0;
      for (let after = cursor.floor; count < countMax; ) {
        const record = records.nextHigherPair(after)?.[1];
        if (!record) break;

        const passed = cursor.passedThrough(record);
        if (passed === undefined) {
          found.push(record);
          count++;
        }
        after = passed ?? record.stamp;
      }
    }
    return found
      .sort((a, b) => a.stamp - b.stamp || (nameOf(a) < nameOf(b) ? -1 : 1))
      .slice(0, countMax);
  }

  /** The floor that brings the log back within its bounds, once it is a twentieth over them. */
  floorFor(recordsMax: number, bytesMax: number): number | undefined {
    if (this.#count <= recordsMax * 1.05 && this.#bytes <= bytesMax * 1.05) return undefined;

    const reach = this.#bytes > bytesMax ? this.#count : this.#count - recordsMax + 1;
    let count = this.#count;
    let bytes = this.#bytes;
    for (const { stamp, size } of this.unread(Cursor.START, reach)) {
      if (count-- <= recordsMax && bytes <= bytesMax) return stamp;
      bytes -= size;
    }
    return undefined;
  }
}
