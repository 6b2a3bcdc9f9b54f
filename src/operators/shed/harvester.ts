// GrubJoin (Gedik, Wu, Yu and Liu): a join that falls behind keeps all its rows, and scans only
// the parts of its windows where matches have lately been.

import { z } from 'zod';
import { required } from '../../runtime/invariant.ts';
import { mix } from '../collections/keys.ts';
import { PROBE_MIN_COMPARISONS, SHREDDED_SHARE, THROTTLE_MIN } from '../limits.ts';
import type { Pieces } from '../operator.ts';
import { readPiece } from '../pieces.ts';
import type { ProbeStep } from '../probe/probe-order.ts';
import type { ProbedInput, Prober } from '../probe/prober.ts';
import type { IncomingRow } from '../store/store.ts';
import { HarvestOrder, harvestOrderSchema } from './harvest-order.ts';
import { costOf, type DirectionModel, fullDepths, planHarvest } from './harvest-plan.ts';

/** The share of its processor time that a throttled join aims to use. */
const TARGET_LOAD = 0.95;
const BOOST_MAX = 2;
/** Until each of its probe orders has sampled this many rows, an input only shreds. */
const PLAN_MIN_SAMPLES = 4;

const planSchema = z.object({
  /** The index of the chosen order. Saved state calls an order a route. */
  route: z.number(),
  depths: z.array(z.number()),
  /** For `share` of the rows. */
  deeper: z.array(z.number()),
  share: z.number(),
});

const stateSchema = z.object({
  fraction: z.number(),
  draws: z.number(),
  partialProbes: z.number(),
  comparisons: z.number(),
  directions: z.array(
    z.object({
      arrivals: z.number(),
      routes: z.array(harvestOrderSchema),
      plan: planSchema.nullable(),
    }),
  ),
});

/** The probes that the rows of one input make. */
interface Direction {
  readonly prober: Prober;
  /** Since the last review. */
  arrivals: number;
  /** Empty while nothing is shed. */
  orders: HarvestOrder[];
  plan: z.infer<typeof planSchema> | null;
}

export interface HarvestedProbe extends ProbeStep {
  /** The share of the window that is scanned. */
  readonly scanned: number;
  readonly lagMs: number | null;
}

export class Harvester {
  /** The throttle fraction: the share of the full join's comparisons that are made. */
  fraction = 1;
  /** Rows that met only part of the other windows. */
  partialProbes = 0;

  readonly #inputs: readonly ProbedInput[];
  readonly #directions: readonly Direction[];
  #draws = 0;
  /** At the last review. */
  #comparisons = 0;

  constructor(inputs: readonly ProbedInput[], probers: readonly Prober[]) {
    this.#inputs = inputs;
    this.#directions = probers.map((prober) => ({ prober, arrivals: 0, orders: [], plan: null }));
  }

  /** Returns false, having done nothing, if the row is to probe in full. */
  probe(origin: number, row: IncomingRow): boolean {
    const direction = this.#directions[origin];
    if (!direction) return false;

    direction.arrivals++;
    if (this.fraction === 1) return false;
    this.partialProbes++;

    const { orders, plan } = direction;
    if (!plan || this.#draw() < SHREDDED_SHARE) {
      const order = orders[Math.floor(this.#draw() * orders.length)];
      order?.shred(row, this.fraction, this.#draw());
      return true;
    }

    const depths = this.#draw() < plan.share ? plan.deeper : plan.depths;
    if (depths[0] !== 0) orders[plan.route]?.harvest(row, depths);
    return true;
  }

  /** Operator throttling (section 3.1), with the measured headroom in place of a fixed boost. */
  throttle(load: number): void {
    const comparisons = this.#directions.reduce((sum, { prober }) => sum + prober.comparisons, 0);
    const arrivals = this.#directions.reduce((sum, own) => sum + own.arrivals, 0);

    // Below this floor, probing is a small part of a row's cost, so throttling would save little.
    const floor = (PROBE_MIN_COMPARISONS * arrivals) / Math.max(1, comparisons - this.#comparisons);
    const factor = Math.min(BOOST_MAX, Math.max(TARGET_LOAD / load, floor));
    const holds = load > 1 ? arrivals === 0 : this.fraction === 1;
    if (!holds) this.fraction = Math.max(THROTTLE_MIN, Math.min(1, this.fraction * factor));

    for (const direction of this.#directions) this.#updateOrders(direction);
    if (this.fraction < 1 && arrivals > 0) this.#plan();

    this.#comparisons = comparisons;
    for (const direction of this.#directions) direction.arrivals = 0;
  }

  #updateOrders(direction: Direction): void {
    const { prober, orders } = direction;
    if (this.fraction === 1) Object.assign(direction, { orders: [], plan: null });
    else if (orders.length === 0) {
      direction.orders = prober.order
        .alternatives()
        .map((steps) => new HarvestOrder(prober, steps, this.#inputs));
    }
  }

  #plan(): void {
    const known = this.#directions.filter(({ orders }) =>
      orders.every(({ samples }) => samples >= PLAN_MIN_SAMPLES),
    );
    const choices = known.map(({ orders, arrivals }) =>
      orders.map((order) => order.review(Math.max(1, arrivals), this.fraction)),
    );

    const fullCost = choices.reduce((sum, models) => sum + Math.min(...models.map(fullCostOf)), 0);
    const budget = this.fraction * fullCost;
    const best = choices.map((models) => bestOrder(models, budget));
    const { depths, rest } = planHarvest(
      best.map(({ model }) => model),
      budget,
    );

    for (const [index, direction] of known.entries()) {
      const extra = rest?.direction === index ? rest : undefined;
      direction.plan = {
        route: required(best[index], 'the order of a direction').index,
        depths: [...required(depths[index], 'the depths of a direction')],
        deeper: [...(extra?.depths ?? [])],
        share: extra?.share ?? 0,
      };
    }
  }

  #draw(): number {
    return (mix(Math.imul(++this.#draws, 0x9e3779b9)) >>> 0) / 2 ** 32;
  }

  /** Nothing until the input has a plan. */
  probesOf(origin: number): HarvestedProbe[] | undefined {
    const { plan, orders = [] } = this.#directions[origin] ?? {};
    const order = plan && orders[plan.route];
    if (!plan || !order) return undefined;

    return order.steps.map((step, depth) => ({
      ...step,
      ...order.countsAt(depth),
      scanned:
        (1 - plan.share) * order.shareAt(depth, plan.depths[depth] ?? 0) +
        plan.share * order.shareAt(depth, plan.deeper[depth] ?? 0),
      lagMs: order.lagAt(depth),
    }));
  }

  save(): Pieces {
    const { fraction, partialProbes } = this;
    const directions = this.#directions.map(({ arrivals, orders, plan }) => ({
      arrivals,
      routes: orders.map((order) => order.save()),
      plan,
    }));
    return {
      state: {
        fraction,
        partialProbes,
        draws: this.#draws,
        comparisons: this.#comparisons,
        directions,
      },
    };
  }

  load(pieces: Pieces): void {
    const state = readPiece(pieces, 'state', stateSchema);
    [this.fraction, this.partialProbes] = [state.fraction, state.partialProbes];
    [this.#draws, this.#comparisons] = [state.draws, state.comparisons];

    for (const [index, direction] of this.#directions.entries()) {
      const { arrivals = 0, plan = null, routes: orders = [] } = state.directions[index] ?? {};
      const { prober } = direction;
      Object.assign(direction, { arrivals, plan });
      direction.orders = orders.map((saved) => {
        const order = new HarvestOrder(prober, prober.order.along(saved.targets), this.#inputs);
        order.load(saved);
        return order;
      });
    }
  }
}

function fullCostOf(model: DirectionModel): number {
  return costOf(model, fullDepths(model));
}

/** The order that gets the greatest share of its results from the budget, then the cheapest. */
function bestOrder(
  models: readonly DirectionModel[],
  budget: number,
): { index: number; model: DirectionModel } {
  const trials = models.map((model, index) => {
    const { results, rest } = planHarvest([model], budget);
    return { index, model, share: rest ? results / model.results : 1, cost: fullCostOf(model) };
  });
  return required(trials.sort((a, b) => b.share - a.share || a.cost - b.cost)[0], 'a probe order');
}
