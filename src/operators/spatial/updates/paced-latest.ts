// A LATEST table under `expire` or `batch`, for the queries that the spatial operator does not run.
import { z } from 'zod';
import type { Key } from '../../../values/value.ts';
import { keySchema } from '../../collections/keys.ts';
import { ENTRY_BYTES, sizeOf } from '../../collections/size.ts';
import {
  change,
  type Operator,
  type Pieces,
  type Progress,
  type Row,
  type Tuple,
} from '../../operator.ts';
import { bucketed, readItems, tupleSchema } from '../../pieces.ts';
import { type Dated, type Pace, type Report, runTimetables, Timetable } from './timetable.ts';

export class PacedLatest implements Operator {
  readonly #rows = new Map<Key, Dated & { readonly tuple: Tuple }>();
  readonly #timetable: Timetable;
  #bytes = 0;

  constructor(pace: Pace) {
    this.#timetable = new Timetable(pace, (key) => this.#rows.get(key)?.time);
  }

  get bytes(): number {
    return this.#bytes + this.#timetable.bytes;
  }

  process(inputs: readonly (readonly Row[])[], progress: Progress): Row[] {
    const output: Row[] = [];
    runTimetables([this.#timetable], inputs, progress, (stamp, [reports = []]) => {
      for (const report of reports) {
        const replaced = this.#replace(report);
        if (replaced) output.push(change(stamp, -1, replaced));
        if (report.tuple) output.push(change(stamp, 1, report.tuple));
      }
    });
    return output;
  }

  #replace({ key, time, tuple }: Report): Tuple | undefined {
    const replaced = this.#rows.get(key)?.tuple;
    if (tuple) this.#rows.set(key, { key, time, tuple });
    else this.#rows.delete(key);

    this.#bytes += bytesOf(tuple) - bytesOf(replaced);
    return replaced;
  }

  save(): Pieces {
    const rows = [...this.#rows.values()].map(
      ({ key, time, tuple }) => [key, [key, time, tuple]] as const,
    );
    return { ...this.#timetable.save(), ...bucketed('rows', rows) };
  }

  load(pieces: Pieces): void {
    const rows = readItems(pieces, 'rows', z.tuple([keySchema, z.number(), tupleSchema]));
    for (const [key, time, tuple] of rows) this.#replace({ key, time, tuple });
    this.#timetable.load(pieces, [...this.#rows.values()]);
  }
}

function bytesOf(tuple: Tuple | undefined): number {
  return tuple ? 2 * ENTRY_BYTES + sizeOf(tuple) : 0;
}
