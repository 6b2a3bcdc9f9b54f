// The multiway join. Each input has a store, and no intermediate result is kept: a row probes the
// other stores, is inserted in its own, and expires from it.
import { z } from 'zod';
import { type JoinInput, type JoinNode, layoutOf } from '../../cq/sql/plan.ts';
import { LEAP_MIN_MS } from '../limits.ts';
import {
  change,
  checkOutput,
  isBefore,
  isSameStep,
  type Operator,
  type Pieces,
  type Progress,
  type Row,
  type Stamp,
  TIMER,
  type Tuple,
} from '../operator.ts';
import { readPiece, savedTime, timeSchema, under, within } from '../pieces.ts';
import { Shedder, type Shedding } from '../shed/shedder.ts';
import { SparseWindow } from '../shed/sparse-window.ts';
import { capacityOf, rangeOf, type Visit, type WindowStore } from '../store/store.ts';
import { Table } from '../store/table.ts';
import { probeOrderSchema, type Step } from './probe-order.ts';
import { type Combination, type ProbedInput, Prober } from './prober.ts';
import { Unmatched } from './unmatched.ts';

interface Side extends ProbedInput {
  readonly index: number;
  readonly store: WindowStore | Table;
  readonly capacity: number;
  /** A [NOW] input, whose rows probe and are never stored. */
  readonly isMomentary: boolean;
  /** The time of the row that came last. */
  lastTime: number;
}

type WindowedSide = Side & { readonly store: WindowStore };

export interface JoinSideStatistics {
  readonly rows: number;
  readonly steps: readonly Step[];
}

export class Join implements Operator {
  readonly shedder: Shedder | undefined;

  readonly #node: JoinNode;
  readonly #sides: readonly Side[];
  /** The order within a step: a momentary row must meet the others' changes of that step. */
  readonly #turns: readonly Side[];
  readonly #timed: readonly WindowedSide[];
  readonly #counted: readonly Side[];
  readonly #probers: readonly Prober[];
  readonly #unmatched: Unmatched | undefined;
  readonly #hasMomentary: boolean;
  /** Empty if nothing follows from a row's leaving its window. */
  readonly #departures: readonly Visit[];

  #output: Row[] = [];
  #stamp: Stamp = { time: Number.NEGATIVE_INFINITY, id: 0 };
  #diff: 1 | -1 = 1;

  constructor(node: JoinNode, storeOf: (input: JoinInput) => WindowStore, shedding?: Shedding) {
    const windowOf = shedding ? () => new SparseWindow() : storeOf;
    this.#node = node;
    this.#sides = node.inputs.map((input, index) => ({
      index,
      store: input.window.kind === 'table' ? new Table() : windowOf(input),
      layout: layoutOf(input.node),
      rangeMs: rangeOf(input.window),
      capacity: capacityOf(input.window),
      isMomentary: input.window.kind === 'now',
      lastTime: Number.NEGATIVE_INFINITY,
    }));

    const sides = this.#sides;
    this.#turns = sides.toSorted((a, b) => Number(a.isMomentary) - Number(b.isMomentary));
    this.#timed = sides.filter(isWindowed).filter(({ rangeMs }) => Number.isFinite(rangeMs));
    this.#counted = sides.filter(({ capacity }) => Number.isFinite(capacity));
    this.#hasMomentary = sides.some(({ isMomentary }) => isMomentary);
    this.#probers = sides.map(
      ({ index }) => new Prober(index, sides, node.conditions, (found) => this.#emit(index, found)),
    );
    this.#departures = (node.retracts || node.outer ? sides : []).map(
      (side) => (time, tuple, ordinal) => this.#depart(side, time, tuple, ordinal),
    );
    this.#unmatched = node.outer
      ? new Unmatched(node.retracts, (diff, left) => this.#emitPadded(diff, left))
      : undefined;
    for (const prober of this.#probers) prober.prepare();
    this.shedder = shedding && new Shedder(node, sides, this.#probers, shedding);
  }

  get bytes(): number {
    const own = (this.#unmatched?.bytes ?? 0) + (this.shedder?.evictor.ownBytes ?? 0);
    return this.#sides.reduce((sum, { store }) => sum + store.bytes, own);
  }

  get comparisons(): number {
    return this.#probers.reduce((sum, { comparisons }) => sum + comparisons, 0);
  }

  statistics(): JoinSideStatistics[] {
    return this.#sides.map(({ index, store, isMomentary }) => ({
      rows: store.size,
      steps: this.#hasMomentary && !isMomentary ? [] : (this.#probers[index]?.order.steps ?? []),
    }));
  }

  process(inputs: readonly (readonly Row[])[], progress: Progress): Row[] {
    const cursors = inputs.map(() => 0);
    let previous: Row | undefined;

    for (;;) {
      let side: Side | undefined;
      let row: Row | undefined;
      for (const turn of this.#turns) {
        const head = inputs[turn.index]?.[cursors[turn.index] ?? 0];
        if (!head || (row && !isBefore(head, row))) continue;
        side = turn;
        row = head;
      }
      if (!side || !row) break;

      if (this.#timed.length > 0) this.#expire(progress.at(row));
      this.#stamp = row;
      if (this.#counted.length > 0 && !(previous && isSameStep(previous, row))) {
        this.#makeRoom(inputs, cursors);
      }
      this.#apply(side, row);
      cursors[side.index] = (cursors[side.index] ?? 0) + 1;
      previous = row;
    }

    this.#expire(progress.watermark);
    if (progress.ended) this.#flush(progress.watermark);

    const output = this.#output;
    this.#output = [];
    return output;
  }

  #apply(side: Side, { time, tuple, diff }: Row): void {
    const { store } = side;
    if (diff < 0) {
      if (store instanceof Table) this.#depart(side, time, tuple, store.remove(tuple));
      return;
    }

    this.#evict(side);
    const matches = this.#hasMomentary && !side.isMomentary ? 0 : this.#probe(side, time, tuple, 1);
    if (side.isMomentary) {
      if (this.#node.outer && matches === 0) this.#emitPadded(1, tuple);
      return;
    }

    const ordinal = store.insert(time, tuple);
    side.lastTime = time;
    if (side.index === 0) this.#unmatched?.entered(ordinal, tuple, matches);
    this.shedder?.evictor.makeRoom();
  }

  /** Returns the number of rows emitted. */
  #probe(side: Side, time: number, tuple: Tuple, diff: 1 | -1): number {
    const before = this.#output.length;
    this.#diff = diff;
    if (!this.shedder?.probe(side.index, time, tuple))
      this.#probers[side.index]?.probe(time, tuple);
    return this.#output.length - before;
  }

  #emit(origin: number, { tuple, since, ordinal }: Combination): void {
    const row = change(this.#stamp, this.#diff, tuple.slice());
    this.#output.push(this.#node.spans ? { ...row, since } : row);
    checkOutput(this.#output);

    if (origin === 1) {
      this.#unmatched?.matched(ordinal, tuple.slice(0, this.#sides[0]?.layout.length), this.#diff);
    }
  }

  #emitPadded(diff: 1 | -1, left: Tuple): void {
    const nulls = this.#sides[1]?.layout.map(() => null) ?? [];
    this.#output.push(change(this.#stamp, diff, [...left, ...nulls]));
  }

  /** What follows from a row's removal from its store. */
  #depart(side: Side, time: number, tuple: Tuple, ordinal: number): void {
    if (this.#node.retracts) this.#probe(side, time, tuple, -1);
    if (side.index === 0) this.#unmatched?.left(ordinal, tuple);
  }

  #dropOldest(side: WindowedSide): void {
    side.store.dropOldest(this.#departures[side.index]);
  }

  #evict(side: Side): void {
    if (isWindowed(side) && side.store.span >= side.capacity) this.#dropOldest(side);
  }

  /** In a self-join, one row pushes the oldest out of each ROWS window before it meets any. */
  #makeRoom(inputs: readonly (readonly Row[])[], cursors: readonly number[]): void {
    for (const side of this.#counted) {
      const next = inputs[side.index]?.[cursors[side.index] ?? 0];
      if (next && isSameStep(next, this.#stamp)) this.#evict(side);
    }
  }

  /** Rows leave in the order of their deadlines, across all inputs. */
  #expire(now: number): void {
    for (;;) {
      let due: WindowedSide | undefined;
      let time = now;
      for (const side of this.#timed) {
        const deadline = oldestTimeOf(side) + side.rangeMs;
        if (deadline >= time) continue;
        due = side;
        time = deadline;
      }

      if (!due) return;
      this.#stamp = { time, id: TIMER };
      this.#dropOldest(due);
    }
  }

  /** When the input ends, a left row that is still unmatched will stay so. */
  #flush(watermark: number): void {
    const [left] = this.#sides;
    if (!this.#node.outer || this.#node.retracts || !left || !isWindowed(left)) return;

    const now = Math.max(watermark, this.#output.at(-1)?.time ?? watermark);
    while (left.store.size > 0) {
      const deadline = left.store.oldestTime + left.rangeMs;
      this.#stamp = { time: Number.isFinite(deadline) ? deadline : now, id: TIMER };
      this.#dropOldest(left);
    }
  }

  save(): Pieces {
    const pieces = { ...this.#unmatched?.save(), ...within('shed', this.shedder?.save() ?? {}) };
    for (const { index, store, lastTime } of this.#sides) {
      const order = this.#probers[index]?.order.save() ?? null;
      const comparisons = this.#probers[index]?.comparisons ?? 0;
      Object.assign(
        pieces,
        within(`in${index}`, { order, comparisons, last: savedTime(lastTime), ...store.save() }),
      );
    }
    return pieces;
  }

  load(pieces: Pieces): void {
    this.#unmatched?.load(pieces);
    for (const side of this.#sides) {
      const own = under(`in${side.index}`, pieces);
      side.store.load(own);
      side.lastTime = readPiece(own, 'last', timeSchema);

      const prober = this.#probers[side.index];
      prober?.order.load(readPiece(own, 'order', probeOrderSchema));
      prober?.prepare();
      if (prober) prober.comparisons = readPiece(own, 'comparisons', z.number());
    }
    this.shedder?.load(under('shed', pieces));
  }

  close(): void {
    for (const { store } of this.#sides) store.close();
  }
}

function isWindowed(side: Side): side is WindowedSide {
  return !(side.store instanceof Table);
}

/** A row from the far future goes to the back, or none behind it could expire. */
function oldestTimeOf(side: WindowedSide): number {
  const { store } = side;
  const time = store.oldestTime;
  if (time <= side.lastTime + LEAP_MIN_MS || store.size === 0) return time;

  sendToBack(store, time);
  side.lastTime = time;
  return store.oldestTime;
}

function sendToBack(store: WindowStore, time: number): void {
  let stray: Tuple = [];
  store.dropOldest((_time, tuple) => {
    stray = tuple;
  });
  store.insert(time, stray);
}
