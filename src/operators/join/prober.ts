// Finds the combinations of one row with the rows stored for the other inputs. It stores nothing.
import type { ValueObject } from '../../cq/reading.ts';
import { compileTest } from '../../cq/sql/compile.ts';
import type { Expression, Slot } from '../../cq/sql/expression.ts';
import type { Tuple } from '../operator.ts';
import type { Store, Visit } from '../store/store.ts';
import { compileLookup, type Lookup } from './lookup.ts';
import { ProbeOrder, type Step } from './probe-order.ts';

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
}

export type Probe = (time: number, tuple: Tuple) => void;

/** Narrows the search that a probe makes at one depth. */
type Scope = (depth: number, whole: Lookup) => Lookup;

/** Binds the remaining members, given the span and the earliest expiry of those bound so far. */
type Continuation = (newest: number, deadline: number, since: number) => void;

export class Prober {
  readonly order: ProbeOrder;
  /** The stored rows that have been tested. */
  comparisons = 0;

  readonly #origin: number;
  readonly #inputs: readonly ProbedInput[];
  readonly #layout: readonly Slot[];
  readonly #offsets: readonly number[];
  readonly #found: { tuple: (ValueObject | null)[]; since: number; ordinal: number };
  readonly #emit: (combination: Combination) => void;
  #compiled: { readonly steps: readonly Step[]; readonly run: Probe } | undefined;

  constructor(
    origin: number,
    inputs: readonly ProbedInput[],
    conditions: readonly Expression[],
    emit: (combination: Combination) => void,
  ) {
    const layouts = inputs.map(({ layout }) => layout);
    this.order = new ProbeOrder(origin, layouts, conditions);
    this.#origin = origin;
    this.#inputs = inputs;
    this.#layout = layouts.flat();
    this.#offsets = layouts.map((_, input) => layouts.slice(0, input).flat().length);
    this.#found = { tuple: this.#layout.map(() => null), since: 0, ordinal: 0 };
    this.#emit = emit;
  }

  probe(time: number, tuple: Tuple): void {
    this.order.arrive();
    this.prepare()(time, tuple);
  }

  /** Compiles the present order, which also tells the stores of the indexes that it will use. */
  prepare(): Probe {
    const { steps } = this.order;
    if (this.#compiled?.steps !== steps) this.#compiled = { steps, run: this.compile(steps) };
    return this.#compiled.run;
  }

  compile(steps: readonly Step[], scope?: Scope): Probe {
    const offset = this.#offsets[this.#origin] ?? 0;
    const rangeMs = this.#inputs[this.#origin]?.rangeMs ?? 0;
    const finish: Continuation = (_newest, _deadline, since) => {
      this.#found.since = since;
      this.#emit(this.#found);
    };
    const run = steps.reduceRight(
      (next, step, depth) =>
        this.#compileStep(step, next, (whole) => scope?.(depth, whole) ?? whole),
      finish,
    );

    return (time, tuple) => {
      place(tuple, this.#found.tuple, offset);
      run(time, time + rangeMs, time);
    };
  }

  /** As in W-join, a member must be in its window at the time of the newest, whichever that is. */
  #compileStep(step: Step, next: Continuation, narrow: (whole: Lookup) => Lookup): Continuation {
    const input = this.#inputs[step.target];
    if (!input) return next;

    const found = this.#found;
    const offset = this.#offsets[step.target] ?? 0;
    const lookUp = narrow(compileLookup(step.access, input, this.#layout));
    const test = compileTest(step.conditions, this.#layout);
    const span = { newest: 0, deadline: 0, since: 0 };

    const visit: Visit = (time, tuple, ordinal) => {
      const newest = Math.max(span.newest, time);
      const deadline = Math.min(span.deadline, time + input.rangeMs);
      if (newest > deadline) return;

      this.comparisons++;
      place(tuple, found.tuple, offset);
      if (!test(found.tuple)) return;

      step.matches++;
      found.ordinal = ordinal;
      next(newest, deadline, Math.min(span.since, time));
    };

    return (newest, deadline, since) => {
      span.newest = newest;
      span.deadline = deadline;
      span.since = since;
      step.probes++;
      lookUp(found.tuple, deadline, visit);
    };
  }
}

function place(member: Tuple, combination: (ValueObject | null)[], offset: number): void {
  for (let at = 0; at < member.length; at++) combination[offset + at] = member[at] ?? null;
}
