// The multiway join. Each input has a store, and no intermediate result is kept: a row probes the
// other stores, is inserted in its own, and later expires from it.
import type { JoinInput, JoinNode } from '../../sql/plan/plan.ts';
import { RUN_MIN_ROWS } from '../limits.ts';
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
import { under, within } from '../pieces.ts';
import type { ProbeStep } from '../probe/probe-order.ts';
import { type Combination, Prober } from '../probe/prober.ts';
import { JoinShedder, type Shedding } from '../shed/shedder.ts';
import { SparseWindow } from '../shed/sparse-window.ts';
import type { IncomingRow, WindowStore } from '../store/store.ts';
import { Table } from '../store/table.ts';
import { Side } from './side.ts';
import { Unmatched } from './unmatched.ts';

interface Setup {
  storeOf(input: JoinInput): WindowStore;
  readonly shedding: Shedding | undefined;
  /** Makes a result of a combination, whose array it must not keep. */
  readonly resultOf: (tuple: Tuple) => Tuple;
}

export class Join implements Operator {
  readonly shedder: JoinShedder | undefined;

  readonly #node: JoinNode;
  readonly #resultOf: Setup['resultOf'];
  readonly #sides: readonly Side[];
  /** The order of inputs within a step. [NOW] comes last, so it sees the others' changes. */
  readonly #processingOrder: readonly Side[];
  readonly #timed: readonly Side[];
  readonly #probers: readonly Prober[];
  readonly #unmatched: Unmatched | undefined;
  readonly #hasMomentary: boolean;
  /** Whether a row's results depend on the other inputs alone, so that many can probe at once. */
  readonly #takesRuns: boolean;

  #output: Row[] = [];
  #stamp: Stamp = { time: Number.NEGATIVE_INFINITY, id: 0 };
  #diff: 1 | -1 = 1;

  constructor(node: JoinNode, { storeOf, shedding, resultOf }: Setup) {
    const windowOf = shedding ? () => new SparseWindow() : storeOf;
    const sides = node.inputs.map((input, index) => new Side(index, input, windowOf));
    this.#node = node;
    this.#resultOf = resultOf;
    this.#sides = sides;
    this.#processingOrder = sides.toSorted((a, b) => Number(a.isMomentary) - Number(b.isMomentary));
    this.#timed = sides.filter(({ rangeMs }) => Number.isFinite(rangeMs));
    this.#hasMomentary = sides.some(({ isMomentary }) => isMomentary);
    this.#takesRuns = !node.outer && !node.retracts && !shedding;

    this.#probers = sides.map(
      (side) => new Prober(side, sides, node.conditions, (found) => this.#emit(side.index, found)),
    );
    this.#unmatched = node.outer
      ? new Unmatched(node.retracts, (diff, left) => this.#emitPadded(diff, left))
      : undefined;
    this.shedder = shedding && new JoinShedder(node, sides, this.#probers, shedding);

    for (const side of node.retracts || node.outer ? sides : []) {
      side.onDeparture = (time, tuple, ordinal) => this.#depart(side, { time, tuple }, ordinal);
    }
  }

  get bytes(): number {
    const own = (this.#unmatched?.bytes ?? 0) + (this.shedder?.evictor.ownBytes ?? 0);
    return this.#sides.reduce((sum, { store }) => sum + store.bytes, own);
  }

  get comparisons(): number {
    return this.#probers.reduce((sum, { comparisons }) => sum + comparisons, 0);
  }

  /** For each input, the rows stored and the probes that its rows make. */
  statistics(): { rows: number; steps: readonly ProbeStep[] }[] {
    return this.#sides.map((side) => ({
      rows: side.store.size,
      steps: this.#probes(side) ? (this.#probers[side.index]?.order.steps ?? []) : [],
    }));
  }

  process(inputs: readonly (readonly Row[])[], progress: Progress): Row[] {
    this.#setBatch(inputs);
    let previous: Row | undefined;

    for (let side = this.#nextSide(); side?.next; side = this.#nextSide()) {
      const row = side.next;
      if (this.#timed.length > 0) this.#expire(progress.at(row));
      this.#stamp = row;
      if (!previous || !isSameStep(previous, row)) this.#makeRoom();

      const end = this.#takesRuns && !side.isTable ? this.#endOfRun(side) : 0;
      if (end - side.taken >= RUN_MIN_ROWS) this.#applyRun(side, end);
      else this.#apply(side, row);
      previous = row;
    }

    this.#setBatch([]);
    this.#expire(progress.watermark);
    if (progress.ended) this.#flush(progress.watermark);

    const output = this.#output;
    this.#output = [];
    return output;
  }

  #setBatch(inputs: readonly (readonly Row[])[]): void {
    for (const side of this.#sides) {
      side.rows = inputs[side.index] ?? [];
      side.taken = 0;
    }
  }

  #nextSide(except?: Side): Side | undefined {
    let first: Side | undefined;
    let earliest: Row | undefined;
    for (const side of this.#processingOrder) {
      const { next } = side;
      if (!next || side === except || (earliest && !isBefore(next, earliest))) continue;
      first = side;
      earliest = next;
    }
    return first;
  }

  /** In a self-join, one row pushes the oldest out of each ROWS window before it meets any. */
  #makeRoom(): void {
    for (const side of this.#sides) {
      const { next } = side;
      if (next && isSameStep(next, this.#stamp)) side.makeRoom();
    }
  }

  /** A run is the rows of one input that come before the next of any other. */
  #endOfRun(side: Side): number {
    const other = this.#nextSide(side)?.next;
    return other ? side.endBefore(other) : side.rows.length;
  }

  /** Rows that expire meanwhile can wait, since a probe checks the times of what it finds. */
  #applyRun(side: Side, end: number): void {
    const { rows, taken } = side;
    side.taken = end;
    if (this.#probes(side)) this.#probers[side.index]?.probeRun(rows, taken, end);
    if (!side.isMomentary) side.insertAll(rows.slice(taken, end));
  }

  #apply(side: Side, row: Row): void {
    const { store } = side;
    side.taken++;
    if (row.diff < 0) {
      if (store instanceof Table) this.#depart(side, row, store.remove(row.tuple));
      return;
    }

    side.makeRoom();
    const matches = this.#probes(side) ? this.#probe(side, row, 1) : 0;
    if (side.isMomentary) {
      if (this.#node.outer && matches === 0) this.#emitPadded(1, row.tuple);
      return;
    }

    const ordinal = side.insert(row);
    if (side.index === 0) this.#unmatched?.entered(ordinal, row.tuple, matches);
    this.shedder?.evictor.makeRoom();
  }

  /** Whether this input's rows probe. If the join has a [NOW] input, only its rows do. */
  #probes(side: Side): boolean {
    return side.isMomentary || !this.#hasMomentary;
  }

  /** Returns the number of rows emitted. */
  #probe(side: Side, row: IncomingRow, diff: 1 | -1): number {
    const before = this.#output.length;
    this.#diff = diff;
    if (!this.shedder?.probe(side.index, row)) this.#probers[side.index]?.probe(row);
    return this.#output.length - before;
  }

  #emit(origin: number, found: Combination): void {
    const { tuple, ordinal } = found;
    const row = change(found.probingRow ?? this.#stamp, this.#diff, this.#resultOf(tuple));
    this.#output.push(this.#node.spans ? { since: found.since, ...row } : row);
    checkOutput(this.#output);

    if (origin === 1) {
      this.#unmatched?.matched(ordinal, tuple.slice(0, this.#sides[0]?.layout.length), this.#diff);
    }
  }

  #emitPadded(diff: 1 | -1, left: Tuple): void {
    const nulls = this.#sides[1]?.layout.map(() => null) ?? [];
    this.#output.push(change(this.#stamp, diff, this.#resultOf([...left, ...nulls])));
  }

  /** Emits the retractions and unmatched rows that are due when a row leaves its store. */
  #depart(side: Side, row: IncomingRow, ordinal: number): void {
    if (this.#node.retracts) this.#probe(side, row, -1);
    if (side.index === 0) this.#unmatched?.left(ordinal, row.tuple);
  }

  /** Rows leave in the order of their deadlines, across all inputs. */
  #expire(now: number): void {
    for (;;) {
      let due: Side | undefined;
      let time = now;
      for (const side of this.#timed) {
        side.requeueFutureRow();
        const { deadline } = side;
        if (deadline >= time) continue;
        due = side;
        time = deadline;
      }

      if (!due) return;
      this.#stamp = { time, id: TIMER };
      due.dropOldest();
    }
  }

  /** When the input ends, a left row that is still unmatched will stay so. */
  #flush(watermark: number): void {
    const [left] = this.#sides;
    if (!this.#node.outer || this.#node.retracts || !left || left.isTable) return;

    const now = Math.max(watermark, this.#output.at(-1)?.time ?? watermark);
    while (left.store.size > 0) {
      this.#stamp = { time: Number.isFinite(left.deadline) ? left.deadline : now, id: TIMER };
      left.dropOldest();
    }
  }

  save(): Pieces {
    const pieces = { ...this.#unmatched?.save(), ...within('shed', this.shedder?.save() ?? {}) };
    for (const side of this.#sides) {
      const own = { ...this.#probers[side.index]?.save(), ...side.save() };
      Object.assign(pieces, within(`in${side.index}`, own));
    }
    return pieces;
  }

  load(pieces: Pieces): void {
    this.#unmatched?.load(pieces);
    for (const side of this.#sides) {
      const own = under(`in${side.index}`, pieces);
      side.load(own);
      this.#probers[side.index]?.load(own);
    }
    this.shedder?.load(under('shed', pieces));
  }

  close(): void {
    for (const { store } of this.#sides) store.close();
  }
}
