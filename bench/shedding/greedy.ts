// The greedy harvest plan against an exhaustive search, as in GrubJoin's figure 7: three streams,
// ten basic windows each, and random rates, selectivities and time correlations.
import { type DirectionModel, planHarvest } from '../../src/operators/shed/harvest-plan.ts';
import { type Random, seededRandom } from '../../src/runtime/random.ts';

const SECONDS = 10;
const STREAMS = [0, 1, 2];

interface Point {
  readonly cost: number;
  readonly results: number;
}

interface Target {
  readonly rows: number;
  readonly selectivity: number;
  /** The share of the scores in the best 1, 2, ... basic windows. */
  readonly shares: readonly number[];
}

interface Direction {
  readonly rate: number;
  readonly first: Target;
  readonly second: Target;
}

function randomDirections(random: Random): Direction[] {
  const rates = STREAMS.map(() => 100 + 400 * random());
  const lags = STREAMS.map(() => SECONDS * random());
  // Of a pair of streams, by the stream that is not in it.
  const selectivities = STREAMS.map(() => 0.001 + 0.009 * random());
  const spreads = STREAMS.map(() => 1 + 4 * random());

  return STREAMS.flatMap((own) => {
    const [first, second] = STREAMS.filter((other) => other !== own)
      .map((other): Target => {
        const pair = 3 - own - other;
        const lag = (lags[own] ?? 0) - (lags[other] ?? 0);
        const scores = Array.from({ length: SECONDS }, (_, age) =>
          Math.exp(-(((age + 0.5 - lag) / (spreads[pair] ?? 1)) ** 2) / 2),
        ).sort((a, b) => b - a);
        const upTo = (count: number): number => scores.slice(0, count).reduce((a, b) => a + b);
        return {
          rows: SECONDS * (rates[other] ?? 0),
          selectivity: selectivities[pair] ?? 0,
          shares: scores.map((_, index) => upTo(index + 1) / upTo(SECONDS)),
        };
      })
      .sort((a, b) => a.selectivity - b.selectivity);
    return first && second ? { rate: rates[own] ?? 0, first, second } : [];
  });
}

/** Section 4.3, for `i` and `j` basic windows. */
function pointOf({ rate, first, second }: Direction, i: number, j: number): Point {
  const partial = (first.shares[i - 1] ?? 0) * first.selectivity * first.rows;
  return {
    cost: (rate * (i * first.rows + partial * j * second.rows)) / SECONDS,
    results: rate * partial * (second.shares[j - 1] ?? 0) * second.selectivity * second.rows,
  };
}

function modelOf(direction: Direction): DirectionModel {
  const { rate, first, second } = direction;
  const probe = ({ rows, shares }: Target, probes: number): DirectionModel['probes'][number] => ({
    costs: shares.map((_, index) => (probes * rows * (index + 1)) / SECONDS),
    matches: shares,
    yields: shares,
  });
  return {
    results: pointOf(direction, SECONDS, SECONDS).results,
    probes: [probe(first, rate), probe(second, rate * first.selectivity * first.rows)],
  };
}

/** Every setting of every direction, less those that another beats in both cost and results. */
function allPlans(directions: readonly Direction[]): Point[] {
  const depths = Array.from({ length: SECONDS + 1 }, (_, depth) => depth);
  const unbeaten = (points: Point[]): Point[] => {
    let best = -1;
    return points
      .sort((a, b) => a.cost - b.cost)
      .filter(({ results }) => {
        const isBetter = results > best;
        best = Math.max(best, results);
        return isBetter;
      });
  };

  return directions
    .map((direction) =>
      unbeaten(depths.flatMap((i) => depths.map((j) => pointOf(direction, i, j)))),
    )
    .reduce((plans, own) =>
      unbeaten(
        plans.flatMap((a) =>
          own.map((b) => ({ cost: a.cost + b.cost, results: a.results + b.results })),
        ),
      ),
    );
}

/** For each throttle fraction, the mean of greedy results over exhaustive ones. */
export function optimalityOf(seed: number, runs: number, fractions: readonly number[]): number[] {
  const random = seededRandom(seed);
  const ratios = Array.from({ length: runs }, () => {
    const directions = randomDirections(random);
    const plans = allPlans(directions);
    const fullCost = directions.reduce((sum, own) => sum + pointOf(own, SECONDS, SECONDS).cost, 0);

    return fractions.map((fraction) => {
      const budget = fraction * fullCost;
      const { depths } = planHarvest(directions.map(modelOf), budget);
      const points = directions.map((own, at) =>
        pointOf(own, depths[at]?.[0] ?? 0, depths[at]?.[1] ?? 0),
      );
      if (points.reduce((sum, { cost }) => sum + cost, 0) > budget * (1 + 1e-9)) {
        throw new Error('The greedy plan is over its budget.');
      }

      const best = plans.findLast(({ cost }) => cost <= budget)?.results ?? 0;
      return best > 0 ? points.reduce((sum, { results }) => sum + results, 0) / best : 1;
    });
  });
  return fractions.map((_, at) => ratios.reduce((sum, own) => sum + (own[at] ?? 0), 0) / runs);
}
