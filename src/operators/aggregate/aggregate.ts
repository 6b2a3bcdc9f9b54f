// GROUP BY without SLIDE: a changelog of each group's current result.
import { z } from 'zod';
import { EARLIEST_MS } from '../../values/time.ts';
import type { ValueObject } from '../../values/value.ts';
import { order } from '../../values/value.ts';
import {
  change,
  isSameStep,
  type Operator,
  type Pieces,
  type Row,
  type Stamp,
} from '../operator.ts';
import { readPiece } from '../pieces.ts';
import { type CompiledGrouping, type Group, Groups } from './groups.ts';

const BEFORE_ALL_ROWS: Stamp = { time: EARLIEST_MS, id: -1 };

export class Aggregate implements Operator {
  readonly #groups: Groups;
  /** Without GROUP BY there is one group, and it has a result even while it is empty. */
  readonly #isGlobal: boolean;
  /** The groups that this step has touched, with their results before it. */
  readonly #touched = new Map<Group, ValueObject | undefined>();
  #hasStarted = false;

  constructor(grouping: CompiledGrouping, retracts: boolean) {
    this.#groups = new Groups(grouping, retracts);
    this.#isGlobal = grouping.keys.length === 0;
  }

  get bytes(): number {
    return this.#groups.bytes;
  }

  process([rows = []]: readonly (readonly Row[])[]): Row[] {
    const output: Row[] = [];
    let step = BEFORE_ALL_ROWS;
    if (this.#isGlobal && !this.#hasStarted) this.#touched.set(this.#groups.groupOf([]), undefined);
    this.#hasStarted = true;

    for (const row of rows) {
      if (!isSameStep(step, row)) this.#publish(step, output);
      step = row;

      const group = this.#groups.groupOf(row.tuple);
      if (!this.#touched.has(group)) this.#touched.set(group, this.#resultOf(group));
      this.#groups.add(group, row.tuple, row.diff);
    }

    this.#publish(step, output);
    return output;
  }

  #resultOf(group: Group): ValueObject | undefined {
    return group.rows > 0 || this.#isGlobal ? this.#groups.resultOf(group) : undefined;
  }

  #publish(step: Stamp, output: Row[]): void {
    for (const [group, before] of this.#touched) {
      const after = this.#resultOf(group);
      if (!this.#isGlobal) this.#groups.dropIfEmpty(group);
      if (before && after && isUnchanged(before, after)) continue;

      if (before) output.push(change(step, -1, [before]));
      if (after) output.push(change(step, 1, [after]));
    }
    this.#touched.clear();
  }

  save(): Pieces {
    return { started: this.#hasStarted, ...this.#groups.save() };
  }

  load(pieces: Pieces): void {
    this.#hasStarted = readPiece(pieces, 'started', z.boolean());
    this.#groups.load(pieces);
  }
}

function isUnchanged(before: ValueObject, after: ValueObject): boolean {
  for (const field in after)
    if (order(before[field] ?? null, after[field] ?? null) !== 0) return false;
  return true;
}
