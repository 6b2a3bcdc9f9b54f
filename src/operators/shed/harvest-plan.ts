// Window harvesting: which basic windows to scan, to get the most results for a budget of
// comparisons. The cost model is GrubJoin's section 4.3, and the greedy search its section 5.1.
import { required } from '../../runtime/invariant.ts';

/** One probe of a direction. Index n of each list is for its best n + 1 basic windows together. */
export interface ProbeModel {
  /** The comparisons that they take, if all earlier probes are complete. */
  readonly costs: readonly number[];
  /** Their share of this probe's matches, which later probes must follow up. */
  readonly matches: readonly number[];
  /** Their share of the direction's results. */
  readonly yields: readonly number[];
}

/** What the rows of one input do in a unit of time. */
export interface DirectionModel {
  /** If nothing is shed. */
  readonly results: number;
  readonly probes: readonly ProbeModel[];
}

/** For each probe of a direction, how many basic windows it scans. */
export type Depths = readonly number[];

interface Harvest {
  readonly depths: readonly Depths[];
  readonly cost: number;
  readonly results: number;
  /** What is left of the budget pays for one more move, for this share of the rows. */
  readonly rest?: { readonly direction: number; readonly depths: Depths; readonly share: number };
}

interface Move {
  readonly direction: number;
  readonly depths: Depths;
  readonly cost: number;
  readonly results: number;
}

export function fullDepths({ probes }: DirectionModel): Depths {
  return probes.map(({ costs }) => costs.length);
}

export function costOf({ probes }: DirectionModel, depths: Depths): number {
  let [cost, reached] = [0, 1];
  for (const [index, { costs, matches }] of probes.entries()) {
    const last = required(depths[index], 'a depth') - 1;
    cost += reached * (costs[last] ?? 0);
    reached *= matches[last] ?? 0;
  }
  return cost;
}

function resultsOf({ results, probes }: DirectionModel, depths: Depths): number {
  return probes.reduce(
    (left, { yields }, at) => left * (yields[required(depths[at], 'a depth') - 1] ?? 0),
    results,
  );
}

/** Starts from nothing, and takes the move that adds the most results for its cost until none fits. */
export function planHarvest(directions: readonly DirectionModel[], budget: number): Harvest {
  const depths: Depths[] = directions.map(({ probes }) => probes.map(() => 0));
  const open = directions.map((model, index) => movesOf(model, index, depths[index] ?? []));
  let [cost, results] = [0, 0];

  for (;;) {
    const move = bestOf(open.flat().filter((candidate) => cost + candidate.cost <= budget));
    const model = move && directions[move.direction];
    if (!move || !model) break;

    cost += move.cost;
    results += move.results;
    depths[move.direction] = move.depths;
    open[move.direction] = movesOf(model, move.direction, move.depths);
  }

  const next = bestOf(open.flat());
  if (!next) return { depths, cost, results };

  const rest = {
    direction: next.direction,
    depths: next.depths,
    share: (budget - cost) / next.cost,
  };
  return { depths, cost, results, rest };
}

/**
 * A direction yields nothing until each of its probes scans something. The paper starts it with one
 * basic window each, which hides a direction that pays only at a greater depth. Here it starts at
 * any point on its own way up, too.
 */
function movesOf(model: DirectionModel, direction: number, from: Depths): Move[] {
  if (from[0] !== 0) return stepsOf(model, direction, from);

  const starts: Move[] = [];
  for (let depths: Depths | undefined = from.map(() => 1); depths; ) {
    starts.push({
      direction,
      depths,
      cost: costOf(model, depths),
      results: resultsOf(model, depths),
    });
    depths = bestOf(stepsOf(model, direction, depths))?.depths;
  }
  return starts;
}

function stepsOf(model: DirectionModel, direction: number, from: Depths): Move[] {
  const [cost, results] = [costOf(model, from), resultsOf(model, from)];
  return model.probes.flatMap(({ costs }, index) => {
    const depth = required(from[index], 'a depth');
    if (depth === costs.length) return [];

    const depths = from.with(index, depth + 1);
    return {
      direction,
      depths,
      cost: costOf(model, depths) - cost,
      results: resultsOf(model, depths) - results,
    };
  });
}

function bestOf(moves: readonly Move[]): Move | undefined {
  const worth = ({ cost, results }: Move): number => results / Math.max(cost, Number.EPSILON);
  return moves.reduce<Move | undefined>(
    (best, move) => (best && worth(best) >= worth(move) ? best : move),
    undefined,
  );
}
