// The multiway join. Each input has a store, and no intermediate result is kept: a row probes the
// other stores, is inserted in its own, and expires from it.
import { z } from 'zod';
import { type JoinInput, type JoinNode, layoutOf } from '../../cq/sql/plan.ts';
import { LEAP_MIN_MS, RUN_MIN_ROWS } from '../limits.ts';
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
import {
  capacityOf,
  type Newcomer,
  rangeOf,
  type Visit,
  type WindowStore,
} from '../store/store.ts';
import { Table } from '../store/table.ts';
import { probeOrderSchema, type Step } from './probe-order.ts';
import { type Combination, type ProbedInput, Prober } from './prober.ts';
import { Unmatched } from './unmatched.ts';

interface Side extends ProbedInput {
  readonly index: number;
  readonly store: WindowStore | Table;
  /** The store again, unless it is a table. */
  readonly window: WindowStore | undefined;
  readonly capacity: number;
  /** A [NOW] input, whose rows probe and are never stored. */
  readonly isMomentary: boolean;
  /** The time of the row that came last. */
  lastTime: number;
  /** Its part of the batch in hand, and how many of those rows it has taken. */
  rows: readonly Row[];
  taken: number;
}

type WindowedSide = Side & { readonly window: WindowStore };

export interface JoinSetup {
  storeOf(input: JoinInput): WindowStore;
  readonly shedding: Shedding | undefined;
  /** Makes a result of a combination, whose array it must not keep. */
  readonly resultOf: (tuple: Tuple) => Tuple;
}

export interface JoinSideStatistics {
  readonly rows: number;
  readonly steps: readonly Step[];
}

export class Join implements Operator {
  readonly shedder: Shedder | undefined;

  readonly #node: JoinNode;
  readonly #resultOf: JoinSetup['resultOf'];
  readonly #sides: readonly Side[];
  /** The order within a step: a momentary row must meet the others' changes of that step. */
  readonly #turns: readonly Side[];
  readonly #timed: readonly WindowedSide[];
  readonly #counted: readonly WindowedSide[];
  readonly #probers: readonly Prober[];
  readonly #unmatched: Unmatched | undefined;
  readonly #hasMomentary: boolean;
  /** Whether a row's results depend on nothing but the other inputs, and so can be found early. */
  readonly #takesRuns: boolean;
  /** Undefined where nothing follows from a row's leaving its window. */
  readonly #departures: readonly (Visit | undefined)[];

  #output: Row[] = [];
  #stamp: Stamp = { time: Number.NEGATIVE_INFINITY, id: 0 };
  #diff: 1 | -1 = 1;

  constructor(node: JoinNode, { storeOf, shedding, resultOf }: JoinSetup) {
    const windowOf = shedding ? () => new SparseWindow() : storeOf;
    this.#node = node;
    this.#resultOf = resultOf;
    this.#sides = node.inputs.map((input, index) => {
      const window = input.window.kind === 'table' ? undefined : windowOf(input);
      return {
        index,
        store: window ?? new Table(),
        window,
        layout: layoutOf(input.node),
        rangeMs: rangeOf(input.window),
        capacity: capacityOf(input.window),
        isMomentary: input.window.kind === 'now',
        lastTime: Number.NEGATIVE_INFINITY,
        rows: [],
        taken: 0,
      };
    });

    const sides = this.#sides;
    this.#turns = sides.toSorted((a, b) => Number(a.isMomentary) - Number(b.isMomentary));
    this.#timed = sides.filter(isWindowed).filter(({ rangeMs }) => Number.isFinite(rangeMs));
    this.#counted = sides.filter(isWindowed).filter(({ capacity }) => Number.isFinite(capacity));
    this.#hasMomentary = sides.some(({ isMomentary }) => isMomentary);
    this.#probers = sides.map(
      (side) => new Prober(side, sides, node.conditions, (found) => this.#emit(side.index, found)),
    );
    this.#departures = sides.map((side): Visit | undefined =>
      node.retracts || node.outer
        ? (time, tuple, ordinal) => this.#depart(side, time, tuple, ordinal)
        : undefined,
    );
    this.#unmatched = node.outer
      ? new Unmatched(node.retracts, (diff, left) => this.#emitPadded(diff, left))
      : undefined;
    this.#takesRuns = !node.outer && !node.retracts && !shedding;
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
    this.#deal(inputs);
    const turns = this.#turns;
    let previous: Row | undefined;

    for (;;) {
      let side: Side | undefined;
      let row: Row | undefined;
      let isShared = false;
      for (let at = 0; at < turns.length; at++) {
        const turn = turns[at];
        const head = turn && headOf(turn);
        if (!head) continue;

        if (row && !isBefore(head, row)) isShared ||= isSameStep(head, row);
        else {
          side = turn;
          row = head;
          isShared = false;
        }
      }
      if (!side || !row) break;

      if (this.#timed.length > 0) this.#expire(progress.at(row));
      this.#stamp = row;
      if (isShared && !(previous && isSameStep(previous, row))) this.#makeRoom();

      const end = this.#takesRuns && side.window && !isShared ? this.#endOfRun(side) : 0;
      if (end - side.taken >= RUN_MIN_ROWS) this.#applyRun(side, end);
      else {
        this.#apply(side, row);
        side.taken++;
      }
      previous = row;
    }

    this.#deal([]);
    this.#expire(progress.watermark);
    if (progress.ended) this.#flush(progress.watermark);

    const output = this.#output;
    this.#output = [];
    return output;
  }

  #deal(inputs: readonly (readonly Row[])[]): void {
    for (const side of this.#sides) {
      side.rows = inputs[side.index] ?? [];
      side.taken = 0;
    }
  }

  /** A run is the rows of one input that come before the next of any other. */
  #endOfRun(side: Side): number {
    let end = side.rows.length;
    for (const other of this.#sides) {
      const next = other === side ? undefined : headOf(other);
      if (!next) continue;

      let at = side.taken;
      while (at < end && isBefore(side.rows[at] ?? next, next)) at++;
      end = at;
    }
    return end;
  }

  /** Rows that expire meanwhile can wait, since a probe checks the times of what it finds. */
  #applyRun(side: Side, end: number): void {
    const { rows, taken, store } = side;
    if (side.isMomentary || !this.#hasMomentary)
      this.#probers[side.index]?.probeRun(rows, taken, end);
    side.taken = end;
    if (side.isMomentary) return;

    for (let at = taken; at < end; at++) {
      const row = rows[at];
      if (!row) continue;
      this.#evict(side);
      store.insert(row);
    }
    side.lastTime = rows[end - 1]?.time ?? side.lastTime;
  }

  #apply(side: Side, row: Row): void {
    const { store } = side;
    const { tuple } = row;
    if (row.diff < 0) {
      if (store instanceof Table) this.#depart(side, row.time, tuple, store.remove(tuple));
      return;
    }

    this.#evict(side);
    const matches = this.#hasMomentary && !side.isMomentary ? 0 : this.#probe(side, row, 1);
    if (side.isMomentary) {
      if (this.#node.outer && matches === 0) this.#emitPadded(1, tuple);
      return;
    }

    const ordinal = store.insert(row);
    side.lastTime = row.time;
    if (side.index === 0) this.#unmatched?.entered(ordinal, tuple, matches);
    this.shedder?.evictor.makeRoom();
  }

  /** Returns the number of rows emitted. */
  #probe(side: Side, row: Newcomer, diff: 1 | -1): number {
    const before = this.#output.length;
    this.#diff = diff;
    if (!this.shedder?.probe(side.index, row)) this.#probers[side.index]?.probe(row);
    return this.#output.length - before;
  }

  #emit(origin: number, found: Combination): void {
    const { tuple, ordinal } = found;
    const row = change(found.finder ?? this.#stamp, this.#diff, this.#resultOf(tuple));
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

  /** What follows from a row's removal from its store. */
  #depart(side: Side, time: number, tuple: Tuple, ordinal: number): void {
    if (this.#node.retracts) this.#probe(side, { time, tuple }, -1);
    if (side.index === 0) this.#unmatched?.left(ordinal, tuple);
  }

  #dropOldest(side: WindowedSide): void {
    side.window.dropOldest(this.#departures[side.index]);
  }

  #evict(side: Side): void {
    if (isWindowed(side) && side.window.span >= side.capacity) this.#dropOldest(side);
  }

  /** In a self-join, one row pushes the oldest out of each ROWS window before it meets any. */
  #makeRoom(): void {
    for (const side of this.#counted) {
      const next = headOf(side);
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
      const deadline = left.window.oldestTime + left.rangeMs;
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
  return side.window !== undefined;
}

function headOf({ rows, taken }: Side): Row | undefined {
  return taken < rows.length ? rows[taken] : undefined;
}

/** A row from the far future goes to the back, or none behind it could expire. */
function oldestTimeOf(side: WindowedSide): number {
  const store = side.window;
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
  store.insert({ time, tuple: stray });
}
