// Finds the combinations of one row with the rows stored for the other inputs. It stores nothing.
import { z } from 'zod';
import { compileTest } from '../../sql/compile.ts';
import type { Expression, Slot } from '../../sql/expression.ts';
import type { Key, ValueObject } from '../../values/value.ts';
import type { Pieces, Row, Tuple } from '../operator.ts';
import { readPiece } from '../pieces.ts';
import type { IncomingRow, Store, Visit, VisitEach } from '../store/store.ts';
import { compileHashing, compileLookup, type StoreLookup } from './lookup.ts';
import { ProbeOrder, type ProbeStep, probeOrderSchema } from './probe-order.ts';

export interface ProbedInput {
  readonly store: Store;
  readonly layout: readonly Slot[];
  readonly rangeMs: number;
}

/** Valid only during the call that it is handed to. */
export interface Combination {
  readonly tuple: Tuple;
  /** The time of its oldest member. */
  readonly since: number;
  /** The ordinal of the member that was found last. */
  readonly ordinal: number;
  /** The row that found it, if a run of rows probed together. */
  readonly probingRow: Row | undefined;
}

export type Probe = (row: IncomingRow) => void;

/** Returns false, having done nothing, if the rows must probe one by one. */
type RunProbe = (rows: readonly Row[], from: number, to: number) => boolean;

/** Narrows the search that a probe makes at one depth. */
type Scope = (depth: number, whole: StoreLookup) => StoreLookup;

/**
 * The times of the members bound so far, and what binds the rest. They are fields, since V8 would
 * put each time on the heap if it were an argument.
 */
class Prefix {
  newest = Number.NaN;
  /** The earliest expiry. */
  deadline = Number.NaN;
  since = Number.NaN;
  next: Prefix | undefined;
  proceed: () => void = () => {};
}

export class Prober {
  readonly order: ProbeOrder;
  /** The stored rows that have been tested. */
  comparisons = 0;

  readonly #inputs: readonly ProbedInput[];
  readonly #own: ProbedInput;
  readonly #layout: readonly Slot[];
  readonly #found: {
    tuple: (ValueObject | null)[];
    since: number;
    ordinal: number;
    probingRow: Row | undefined;
  };
  readonly #emit: (combination: Combination) => void;
  #compiled: { readonly steps: readonly ProbeStep[]; readonly one: Probe; readonly run: RunProbe };

  /** `own` is the input whose rows probe. */
  constructor(
    own: ProbedInput,
    inputs: readonly ProbedInput[],
    conditions: readonly Expression[],
    emit: (combination: Combination) => void,
  ) {
    const layouts = inputs.map(({ layout }) => layout);
    this.order = new ProbeOrder(inputs.indexOf(own), layouts, conditions);
    this.#inputs = inputs;
    this.#own = own;
    this.#layout = layouts.flat();
    this.#found = {
      tuple: this.#layout.map(() => null),
      since: Number.NaN,
      ordinal: 0,
      probingRow: undefined,
    };
    this.#emit = emit;
    this.#compiled = this.#compileOrder();
  }

  probe(row: IncomingRow): void {
    this.order.admit(1);
    this.#prepare();
    this.#compiled.one(row);
  }

  /** As `probe` for each row in turn, while the other stores stand still. */
  probeRun(rows: readonly Row[], from: number, to: number): void {
    for (let first = from; first < to; ) {
      const end = first + this.order.admit(to - first);
      this.#prepare();
      const { one, run } = this.#compiled;
      if (run(rows, first, end)) first = end;

      for (const row of rows.slice(first, end)) {
        this.#found.probingRow = row;
        one(row);
      }
      first = end;
    }
    this.#found.probingRow = undefined;
  }

  save(): Pieces {
    return { order: this.order.save(), comparisons: this.comparisons };
  }

  load(pieces: Pieces): void {
    this.order.load(readPiece(pieces, 'order', probeOrderSchema));
    this.comparisons = readPiece(pieces, 'comparisons', z.number());
    this.#prepare();
  }

  /** Compiles the order if it has changed, which also tells the stores of the indexes it will use. */
  #prepare(): void {
    if (this.#compiled.steps !== this.order.steps) this.#compiled = this.#compileOrder();
  }

  compile(steps: readonly ProbeStep[], scope: Scope): Probe {
    return this.#probeFrom(this.#chain(steps, scope));
  }

  #compileOrder(): { steps: readonly ProbeStep[]; one: Probe; run: RunProbe } {
    const { steps } = this.order;
    const first = this.#chain(steps, (_depth, whole) => whole);
    return { steps, one: this.#probeFrom(first), run: this.#runFrom(first, steps[0]) };
  }

  #probeFrom(first: Prefix): Probe {
    const begin = this.#compileStart(first);
    return (row) => {
      begin(row);
      first.proceed();
    };
  }

  /** Looking all the keys up at once takes a fraction of the time of looking each up in its turn. */
  #runFrom(first: Prefix, step: ProbeStep | undefined): RunProbe {
    const target = step && this.#inputs[step.target];
    const hashing = target && compileHashing(step.access, target, this.#own.layout);
    if (!hashing || !first.next || !target.store.equalEach) return () => false;

    const found = this.#found;
    const begin = this.#compileStart(first);
    const unproven = step.conditions.filter((condition) => !hashing.proves(condition));
    const take = this.#compileVisit(step, unproven, target, first, first.next);
    return (rows, from, to) => {
      const keys: Key[] = new Array(to - from);
      const probingRows: Row[] = new Array(to - from);
      let count = 0;
      for (let at = from; at < to; at++) {
        const row = rows[at];
        const listed = row && hashing.listKeys(row.tuple, keys, count);
        if (!row || listed === undefined) return false;
        while (count < listed) probingRows[count++] = row;
      }
      keys.length = count;

      const visit: VisitEach = (keyIndex, time, tuple, ordinal) => {
        found.probingRow = probingRows[keyIndex];
        if (found.probingRow) begin(found.probingRow);
        take(time, tuple, ordinal);
      };
      step.probes += to - from;
      target.store.equalEach?.(hashing.index, keys, visit);
      return true;
    };
  }

  #compileStart(first: Prefix): Probe {
    const members = this.#found.tuple;
    const offset = this.#offsetOf(this.#own);
    const { rangeMs } = this.#own;

    return ({ time, tuple }) => {
      copyMember(tuple, members, offset);
      first.newest = time;
      first.deadline = time + rangeMs;
      first.since = time;
    };
  }

  #chain(steps: readonly ProbeStep[], scope: Scope): Prefix {
    const whole = new Prefix();
    whole.proceed = () => {
      this.#found.since = whole.since;
      this.#emit(this.#found);
    };
    return steps.reduceRight(
      (next, step, depth) => this.#compileStep(step, next, (lookup) => scope(depth, lookup)),
      whole,
    );
  }

  #compileStep(step: ProbeStep, next: Prefix, narrow: (whole: StoreLookup) => StoreLookup): Prefix {
    const target = this.#inputs[step.target];
    if (!target) return next;

    const members = this.#found.tuple;
    const own = new Prefix();
    const lookUp = narrow(compileLookup(step.access, target, this.#layout, () => own.deadline));
    const take = this.#compileVisit(step, step.conditions, target, own, next);

    own.next = next;
    own.proceed = () => {
      step.probes++;
      lookUp(members, take);
    };
    return own;
  }

  /** As in W-join, a member must be in its window at the time of the newest, whichever that is. */
  #compileVisit(
    step: ProbeStep,
    conditions: readonly Expression[],
    target: ProbedInput,
    own: Prefix,
    next: Prefix,
  ): Visit {
    const found = this.#found;
    const offset = this.#offsetOf(target);
    const test = conditions.length > 0 ? compileTest(conditions, this.#layout) : undefined;

    return (time, tuple, ordinal) => {
      next.newest = Math.max(own.newest, time);
      next.deadline = Math.min(own.deadline, time + target.rangeMs);
      if (next.newest > next.deadline) return;

      this.comparisons++;
      copyMember(tuple, found.tuple, offset);
      if (test && !test(found.tuple)) return;

      step.matches++;
      found.ordinal = ordinal;
      next.since = Math.min(own.since, time);
      next.proceed();
    };
  }

  #offsetOf(input: ProbedInput): number {
    return this.#inputs.slice(0, this.#inputs.indexOf(input)).flatMap(({ layout }) => layout)
      .length;
  }
}

function copyMember(member: Tuple, combination: (ValueObject | null)[], offset: number): void {
  for (let at = 0; at < member.length; at++) combination[offset + at] = member[at] ?? null;
}
