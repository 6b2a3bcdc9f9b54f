// A LATEST table under `expire` or `batch`, for the queries that the spatial operator does not run.
import { z } from 'zod';
import type { Key } from '../../../values/value.ts';
import { keySchema } from '../../collections/keys.ts';
import { OVERHEAD_BYTES, sizeOf } from '../../collections/size.ts';
import {
  change,
  type Operator,
  type Pieces,
  type Progress,
  type Row,
  type Tuple,
} from '../../operator.ts';
import { bucketed, readItems, tupleSchema } from '../../pieces.ts';
import {
  runUpdateQueues,
  type TableTiming,
  type TableUpdate,
  type TimedKey,
  UpdateQueue,
} from './update-queue.ts';

export class TimedLatest implements Operator {
  readonly #rows = new Map<Key, TimedKey & { readonly tuple: Tuple }>();
  readonly #updates: UpdateQueue;
  #bytes = 0;

  constructor(timing: TableTiming) {
    this.#updates = new UpdateQueue(timing, (key) => this.#rows.get(key)?.time);
  }

  get bytes(): number {
    return this.#bytes + this.#updates.bytes;
  }

  process(inputs: readonly (readonly Row[])[], progress: Progress): Row[] {
    const output: Row[] = [];
    runUpdateQueues([this.#updates], inputs, progress, (stamp, [updates = []]) => {
      for (const update of updates) {
        const replaced = this.#replace(update);
        if (replaced) output.push(change(stamp, -1, replaced));
        if (update.tuple) output.push(change(stamp, 1, update.tuple));
      }
    });
    return output;
  }

  #replace({ key, time, tuple }: TableUpdate): Tuple | undefined {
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
    return { ...this.#updates.save(), ...bucketed('rows', rows) };
  }

  load(pieces: Pieces): void {
    const rows = readItems(pieces, 'rows', z.tuple([keySchema, z.number(), tupleSchema]));
    for (const [key, time, tuple] of rows) this.#replace({ key, time, tuple });
    this.#updates.load(pieces, [...this.#rows.values()]);
  }
}

function bytesOf(tuple: Tuple | undefined): number {
  return tuple ? 2 * OVERHEAD_BYTES + sizeOf(tuple) : 0;
}
