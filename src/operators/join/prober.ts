// Finds the combinations of one row with the rows stored for the other inputs. It stores nothing.
import type { ValueObject } from '../../cq/reading.ts';
import { compileTest } from '../../cq/sql/compile.ts';
import type { Expression, Slot } from '../../cq/sql/expression.ts';
import type { Tuple } from '../operator.ts';
import type { Store, Visit } from '../store/store.ts';
import { compileLookup } from './lookup.ts';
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

/** Binds the remaining members, given the span and the earliest expiry of those bound so far. */
type Continuation = (newest: number, deadline: number, since: number) => void;

export class Prober {
  readonly order: ProbeOrder;

  readonly #origin: number;
  readonly #inputs: readonly ProbedInput[];
  readonly #layout: readonly Slot[];
  readonly #offsets: readonly number[];
  readonly #found: { tuple: (ValueObject | null)[]; since: number; ordinal: number };
  readonly #emit: (combination: Combination) => void;
  #compiled: { readonly steps: readonly Step[]; readonly run: Continuation } | undefined;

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
    if (this.#compiled?.steps !== this.order.steps) this.#compiled = this.#compile();

    place(tuple, this.#found.tuple, this.#offsets[this.#origin] ?? 0);
    this.#compiled.run(time, time + (this.#inputs[this.#origin]?.rangeMs ?? 0), time);
  }

  #compile(): { steps: readonly Step[]; run: Continuation } {
    const { steps } = this.order;
    const finish: Continuation = (_newest, _deadline, since) => {
      this.#found.since = since;
      this.#emit(this.#found);
    };
    return { steps, run: steps.reduceRight((next, step) => this.#compileStep(step, next), finish) };
  }

  /** As in W-join, a member must be in its window at the time of the newest, whichever that is. */
  #compileStep(step: Step, next: Continuation): Continuation {
    const input = this.#inputs[step.target];
    if (!input) return next;

    const found = this.#found;
    const offset = this.#offsets[step.target] ?? 0;
    const lookUp = compileLookup(step.access, input, this.#layout);
    const test = compileTest(step.conditions, this.#layout);
    const span = { newest: 0, deadline: 0, since: 0 };

    const visit: Visit = (time, tuple, ordinal) => {
      const newest = Math.max(span.newest, time);
      const deadline = Math.min(span.deadline, time + input.rangeMs);
      if (newest > deadline) return;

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
