// The order in which a row from one input probes the others: the fewest expected matches first.
import { z } from 'zod';
import { type Expression, readsOnly, type Slot } from '../../sql/expression.ts';
import type { Value } from '../../values/value.ts';
import { REPLAN_ROWS } from '../limits.ts';
import { type Access, accessOf } from './access.ts';

/** A probe of `target`, once the inputs in the bit set `bound` have their members. */
export interface ProbeStep {
  readonly bound: number;
  readonly target: number;
  readonly access: Access;
  /** The conditions that the target's member completes. */
  readonly conditions: readonly Expression[];
  /** Recent counts: they are halved at each review. */
  probes: number;
  matches: number;
}

export const probeOrderSchema = z.object({
  arrivals: z.number(),
  targets: z.array(z.number()),
  counts: z.array(z.tuple([z.number(), z.number(), z.number(), z.number()])),
});

const ACCESS_RANK = { hash: 0, band: 1, ordered: 2, scan: 3 };

export class ProbeOrder {
  #steps: readonly ProbeStep[];
  readonly #origin: number;
  readonly #layouts: readonly (readonly Slot[])[];
  readonly #conditions: readonly Expression[];
  readonly #known = new Map<number, ProbeStep>();
  #arrivals = 0;

  constructor(
    origin: number,
    layouts: readonly (readonly Slot[])[],
    conditions: readonly Expression[],
  ) {
    this.#origin = origin;
    this.#layouts = layouts;
    this.#conditions = conditions;
    this.#steps = this.#build((steps) => steps.sort(byExpectedCost)[0]);
  }

  /** A new array whenever the order changes. */
  get steps(): readonly ProbeStep[] {
    return this.#steps;
  }

  /** Reviews the order if that is due. Returns how many rows may probe before the next review. */
  admit(rows: number): number {
    if (this.#arrivals >= REPLAN_ROWS) this.#review();

    const admitted = Math.min(rows, REPLAN_ROWS - this.#arrivals);
    this.#arrivals += admitted;
    return admitted;
  }

  #review(): void {
    this.#arrivals = 0;

    const steps = this.#build((choices) => choices.sort(byExpectedCost)[0]);
    if (steps.some((step, depth) => step !== this.#steps[depth])) this.#steps = steps;

    // A step that is out of use fades to "unmeasured", and so gets another try.
    for (const step of this.#known.values()) {
      const keep = step.probes < 1 ? 0 : 0.5;
      step.probes *= keep;
      step.matches *= keep;
    }
  }

  /** One order for each input that can be probed first with the best class of access path. */
  alternatives(): ProbeStep[][] {
    const orders = [...this.#layouts.keys()]
      .filter((first) => first !== this.#origin)
      .map((first) =>
        this.#build((choices, depth) =>
          depth === 0
            ? choices.find(({ target }) => target === first)
            : choices.sort(byExpectedCost)[0],
        ),
      );
    const best = Math.min(...orders.map(([first]) => (first ? classOf(first) : 0)));
    return orders.filter(([first]) => first && classOf(first) === best);
  }

  along(targets: readonly number[]): ProbeStep[] {
    return this.#build((choices, depth) => choices.find(({ target }) => target === targets[depth]));
  }

  #build(choose: (choices: ProbeStep[], depth: number) => ProbeStep | undefined): ProbeStep[] {
    const steps: ProbeStep[] = [];
    for (let bound = 1 << this.#origin; ; ) {
      const targets = [...this.#layouts.keys()].filter((target) => !(bound & (1 << target)));
      const step = choose(
        targets.map((target) => this.#step(bound, target)),
        steps.length,
      );
      if (!step) return steps;

      steps.push(step);
      bound |= 1 << step.target;
    }
  }

  #step(bound: number, target: number): ProbeStep {
    const id = bound * this.#layouts.length + target;
    const known = this.#known.get(id);
    if (known) return known;

    const before = this.#layouts.filter((_, input) => bound & (1 << input)).flat();
    const own = this.#layouts[target] ?? [];
    const isFirst = bound === 1 << this.#origin;
    const conditions = this.#conditions.filter(
      (condition) =>
        readsOnly(condition, [...before, ...own]) && (isFirst || !readsOnly(condition, before)),
    );

    const access = accessOf(this.#conditions, before, own);
    const step = { bound, target, access, conditions, probes: 0, matches: 0 };
    this.#known.set(id, step);
    return step;
  }

  save(): Value {
    const counts = [...this.#known]
      .filter(([, { probes }]) => probes > 0)
      .sort(([a], [b]) => a - b)
      .map(([, { bound, target, probes, matches }]) => [bound, target, probes, matches]);
    return { arrivals: this.#arrivals, targets: this.#steps.map(({ target }) => target), counts };
  }

  load({ arrivals, targets, counts }: z.infer<typeof probeOrderSchema>): void {
    this.#arrivals = arrivals;
    this.#steps = this.along(targets);
    for (const [bound, target, probes, matches] of counts) {
      Object.assign(this.#step(bound, target), { probes, matches });
    }
  }
}

/** An index beats a scan, however few rows the scan would match, and a cross product comes last. */
function classOf({ access, conditions }: ProbeStep): number {
  if (access.kind !== 'scan') return 0;
  return conditions.length > 0 ? 1 : 2;
}

function byExpectedCost(a: ProbeStep, b: ProbeStep): number {
  const fanOut = ({ probes, matches }: ProbeStep): number => (probes > 0 ? matches / probes : 0);
  return (
    classOf(a) - classOf(b) ||
    fanOut(a) - fanOut(b) ||
    ACCESS_RANK[a.access.kind] - ACCESS_RANK[b.access.kind]
  );
}
