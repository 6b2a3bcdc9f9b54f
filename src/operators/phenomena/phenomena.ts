// PHENOMENA(...): tells when enough sources persist in one value, and who they are (Nile-PDT).
import { z } from 'zod';
import { PeercqError } from '../../runtime/errors.ts';
import { compile } from '../../sql/compile.ts';
import type { Evaluator } from '../../sql/functions/scalar.ts';
import type { PhenomenaNode } from '../../sql/plan/phenomena-plan.ts';
import { layoutOf, type PlanNode } from '../../sql/plan/plan.ts';
import { isoOf } from '../../values/time.ts';
import { identityOf, order, valueSchema } from '../../values/value.ts';
import {
  change,
  type Operator,
  type Pieces,
  type Progress,
  type Row,
  type Stamp,
  TIMER,
} from '../operator.ts';
import { bucketed, readItems, readPiece, segmented } from '../pieces.ts';
import type { Budget } from '../shed/budget.ts';
import { LISTED_MAX_SOURCES } from './limits.ts';
import { PreferenceShedder } from './preference-shedder.ts';
import { type ValueGroup, ValueTable } from './value-table.ts';

export interface PhenomenaStatistics {
  /** Present now. */
  readonly phenomena: number;
  readonly values: number;
  readonly readings: number;
  readonly shed: number;
}

const readingSchema = z.tuple([z.number(), z.number(), valueSchema, valueSchema]);

export class Phenomena implements Operator {
  readonly #node: PhenomenaNode<PlanNode>;
  readonly #source: Evaluator;
  readonly #value: Evaluator;
  readonly #table: ValueTable;
  readonly #shedder: PreferenceShedder;
  readonly #lose: ((time: number) => void) | undefined;
  #nextOrdinal = 0;
  #present = 0;

  #output: Row[] = [];
  #listed = 0;

  /** `lose` is told the time of each reading that is shed, or a later one. */
  constructor(node: PhenomenaNode<PlanNode>, budget: Budget, lose?: (time: number) => void) {
    this.#node = node;
    this.#source = compile(node.source, layoutOf(node.input));
    this.#value = compile(node.value, layoutOf(node.input));
    this.#table = new ValueTable(node.persistency);
    this.#shedder = new PreferenceShedder(this.#table, budget, node.spanMs);
    this.#lose = lose;
  }

  get bytes(): number {
    return this.#table.bytes + this.#shedder.bytes;
  }

  get shedRows(): number {
    return this.#shedder.shedReadings;
  }

  process([rows = []]: readonly (readonly Row[])[], { watermark }: Progress): Row[] {
    for (const row of rows) {
      this.#expire(row.time);
      this.#read(row);
    }
    this.#expire(watermark);

    const output = this.#output;
    [this.#output, this.#listed] = [[], 0];
    return output;
  }

  #read(row: Row): void {
    const [source, value] = [this.#source(row.tuple), this.#value(row.tuple)];
    if (source === null || value === null) return;
    if (this.#shedder.rejects(value)) {
      this.#lose?.(row.time);
      return;
    }

    this.#table.add(this.#nextOrdinal++, row.time, source, value);
    this.#report(row);
    if (!this.#shedder.isOverBudget) return;

    this.#shedder.sweep(row.time);
    this.#lose?.(row.time);
    this.#report(row);
  }

  /** Readings that leave in the same millisecond leave in one step. */
  #expire(now: number): void {
    const { expiring } = this.#table;
    while (expiring.first && expiring.first.item.time + this.#node.spanMs < now) {
      const { time } = expiring.first.item;
      while (expiring.first?.item.time === time) this.#table.dropOldest(expiring.first.item.tally);
      this.#report({ time: time + this.#node.spanMs, id: TIMER });
    }
    this.#shedder.expire(now);
  }

  #report(stamp: Stamp): void {
    const { changed } = this.#table;
    if (changed.size === 0) return;

    for (const group of [...changed].sort((a, b) => order(a.value, b.value))) {
      const was = group.appearedAt !== undefined;
      const is = group.members.length >= this.#node.spread;
      if (is) this.#emit(stamp, was ? 'change' : 'appear', group);
      else if (was) this.#emit(stamp, 'vanish', group);

      group.appearedAt = is ? (group.appearedAt ?? stamp.time) : undefined;
      this.#present += Number(is) - Number(was);
    }
    changed.clear();
  }

  #emit(stamp: Stamp, event: 'appear' | 'change' | 'vanish', { value, members }: ValueGroup): void {
    const sources = event === 'vanish' ? [] : members.slice();
    this.#output.push(change(stamp, 1, [{ event, value, sources, time: isoOf(stamp.time) }]));

    this.#listed += sources.length;
    if (this.#listed <= LISTED_MAX_SOURCES) return;
    throw new PeercqError(
      'refused',
      `The events of PHENOMENA listed more than ${LISTED_MAX_SOURCES} sources at once. Make its value finer, or its source coarser.`,
    );
  }

  statistics(): PhenomenaStatistics {
    const { groups, expiring } = this.#table;
    return {
      phenomena: this.#present,
      values: groups.size,
      readings: expiring.size,
      shed: this.shedRows,
    };
  }

  save(): Pieces {
    const readings: z.infer<typeof readingSchema>[] = [];
    for (let node = this.#table.expiring.first; node; node = node.after) {
      const { ordinal, time, tally } = node.item;
      readings.push([ordinal, time, tally.source, tally.group.value]);
    }

    const present = [...this.#table.groups].flatMap(([key, { value, appearedAt }]) =>
      appearedAt === undefined ? [] : [[key, [value, appearedAt]] as const],
    );
    return {
      next: this.#nextOrdinal,
      ...segmented('readings', readings),
      ...bucketed('present', present),
      ...this.#shedder.save(),
    };
  }

  load(pieces: Pieces): void {
    this.#nextOrdinal = readPiece(pieces, 'next', z.number());
    for (const reading of readItems(pieces, 'readings', readingSchema)) this.#table.add(...reading);
    this.#table.changed.clear();

    for (const [value, time] of readItems(pieces, 'present', z.tuple([valueSchema, z.number()]))) {
      const group = this.#table.groups.get(identityOf(value));
      if (group) group.appearedAt = time;
      this.#present++;
    }
    this.#shedder.load(pieces);
  }
}
