// One order in which an input's rows can probe the others while their join is throttled. It scans
// chosen basic windows, or shreds them all to learn what each is worth (GrubJoin, 4.1 and 5.2).

import { z } from 'zod';
import { required } from '../../runtime/invariant.ts';
import { BASIC_WINDOWS } from '../limits.ts';
import type { StoreLookup } from '../probe/lookup.ts';
import type { ProbeStep } from '../probe/probe-order.ts';
import type { Probe, ProbedInput, Prober } from '../probe/prober.ts';
import type { IncomingRow, Visit } from '../store/store.ts';
import type { Depths, DirectionModel, ProbeModel } from './harvest-plan.ts';
import { SparseWindow } from './sparse-window.ts';

/** What shredding has found in one basic window, scaled up to complete probes. */
const tallySchema = z.object({ rows: z.number(), matches: z.number(), results: z.number() });
type Tally = z.infer<typeof tallySchema>;

export const harvestOrderSchema = z.object({
  targets: z.array(z.number()),
  samples: z.number(),
  tallies: z.array(z.array(tallySchema)),
  rankings: z.array(z.array(z.array(z.number()))),
});

/** A prior of results spread evenly over a window, so a few real ones cannot decide its ranks. */
const PRIOR_RESULTS = 4;
/** Tallies fade by this factor at each review, once they rest on enough rows. */
const FADING = 0.7;
const FADING_MIN_SAMPLES = 24;
/** A basic window shows a lag if it is this many times as rich as the whole window. */
const LAG_MIN_CONTRAST = 2;

export class HarvestOrder {
  readonly steps: readonly ProbeStep[];
  /** The rows that have been shredded. */
  samples = 0;

  readonly #inputs: readonly ProbedInput[];
  readonly #probe: Probe;
  /** For each step: one tally for each basic window, or a single one for a lookup in an index. */
  #tallies: Tally[][];
  /** For each step, groups of basic windows, the best first. */
  #rankings: number[][][] = [];

  // These describe the row that is probing now. If `#depths` is undefined, it is shredded.
  #time = 0;
  #depths: Depths | undefined;
  #fraction = 1;
  #phase = 0;

  constructor(prober: Prober, steps: readonly ProbeStep[], inputs: readonly ProbedInput[]) {
    // Partial scans must not count towards the order of the unthrottled join.
    this.steps = steps.map((step) => ({ ...step, probes: 0, matches: 0 }));
    this.#inputs = inputs;
    this.#tallies = this.steps.map((_, depth) =>
      Array.from({ length: this.#windowAt(depth) ? BASIC_WINDOWS : 1 }, () => ({
        rows: 0,
        matches: 0,
        results: 0,
      })),
    );
    this.#probe = prober.compile(this.steps, (depth, whole) => this.#narrow(depth, whole));
  }

  harvest(row: IncomingRow, depths: Depths): void {
    [this.#time, this.#depths] = [row.time, depths];
    this.#probe(row);
  }

  /** Takes `fraction` of each basic window of the first probe, from `phase` on, and all of the rest. */
  shred(row: IncomingRow, fraction: number, phase: number): void {
    [this.#time, this.#depths, this.#fraction, this.#phase] = [
      row.time,
      undefined,
      fraction,
      phase,
    ];
    this.samples++;
    if (this.#windowAt(0) || phase < fraction) this.#probe(row);
  }

  #windowAt(depth: number): SparseWindow | undefined {
    const step = this.steps[depth];
    const store = step?.access.kind === 'scan' ? this.#inputs[step.target]?.store : undefined;
    return store instanceof SparseWindow ? store : undefined;
  }

  #rangeAt(depth: number): number {
    const { target } = required(this.steps[depth], 'the step at this depth');
    return required(this.#inputs[target], 'the probed input').rangeMs;
  }

  #narrow(depth: number, whole: StoreLookup): StoreLookup {
    const window = this.#windowAt(depth);
    if (!window) {
      return (partial, visit) => {
        if (this.#depths) whole(partial, visit);
        else this.#measure(depth, 0, visit, (counted) => whole(partial, counted));
      };
    }

    const rangeMs = this.#rangeAt(depth);
    const edge = (index: number): number => edgeOf(window, rangeMs, this.#time, index);
    return (_partial, visit) => {
      if (!this.#depths) {
        this.#shredWindow(depth, window, edge, visit);
        return;
      }
      for (const group of this.#rankings[depth]?.slice(0, this.#depths[depth]) ?? []) {
        for (const index of group) window.scanRange(edge(index + 1), edge(index), visit);
      }
    };
  }

  #shredWindow(
    depth: number,
    window: SparseWindow,
    edge: (index: number) => number,
    visit: Visit,
  ): void {
    for (let index = 0; index < BASIC_WINDOWS; index++) {
      const [from, to] = [edge(index + 1), edge(index)];
      const start = depth === 0 ? from + this.#phase * (to - from) : from;
      const end = depth === 0 ? start + this.#fraction * (to - from) : to;

      this.#measure(depth, index, visit, (counted) => {
        window.scanRange(start, Math.min(end, to), counted);
        if (end > to) window.scanRange(from, Math.min(start, from + end - to), counted);
      });
    }
  }

  #measure(depth: number, index: number, visit: Visit, scan: (counted: Visit) => void): void {
    const [step, last, tally] = [
      this.steps[depth],
      this.steps.at(-1),
      this.#tallies[depth]?.[index],
    ];
    if (!step || !last || !tally) return;

    const [matches, results] = [step.matches, last.matches];
    let rows = 0;
    scan((time, tuple, ordinal) => {
      rows++;
      visit(time, tuple, ordinal);
    });

    tally.rows += rows / this.#fraction;
    tally.matches += (step.matches - matches) / this.#fraction;
    tally.results += (last.matches - results) / this.#fraction;
  }

  /** Ranks the basic windows anew, and returns this order's cost model for so many arrivals. */
  review(arrivals: number, fraction: number): DirectionModel {
    const prior = PRIOR_RESULTS / fraction;
    const scale = arrivals / this.samples;
    this.#rankings = this.#tallies.map(rankingOf);

    const model = {
      results: (totalOf(this.#tallies[0] ?? [], 'results') + prior / 100) * scale,
      probes: this.#tallies.map((tallies, depth) =>
        modelOf(tallies, this.#rankings[depth] ?? [], scale, prior),
      ),
    };
    if (this.samples >= FADING_MIN_SAMPLES) this.#fade();
    return model;
  }

  #fade(): void {
    this.samples *= FADING;
    for (const tally of this.#tallies.flat()) {
      tally.rows *= FADING;
      tally.matches *= FADING;
      tally.results *= FADING;
    }
  }

  /** As they would be for complete probes. */
  countsAt(depth: number): Pick<ProbeStep, 'probes' | 'matches'> {
    const matchesAt = (at: number): number => totalOf(this.#tallies[at] ?? [], 'matches');
    return { probes: depth === 0 ? this.samples : matchesAt(depth - 1), matches: matchesAt(depth) };
  }

  /** The share of a step's rows that lie in its best `count` groups. */
  shareAt(depth: number, count: number): number {
    const tallies = this.#tallies[depth] ?? [];
    const chosen = this.#rankings[depth]?.slice(0, count).flat() ?? [];
    const rows = chosen.reduce((sum, index) => sum + (tallies[index]?.rows ?? 0), 0);
    return rows > 0 ? rows / totalOf(tallies, 'rows') : Math.sign(count);
  }

  /** The age at which a step's partners gather, if they do. */
  lagAt(depth: number): number | null {
    const tallies = this.#tallies[depth] ?? [];
    const index = this.#rankings[depth]?.[0]?.[0] ?? 0;
    const best = tallies[index];
    const mean = totalOf(tallies, 'results') / totalOf(tallies, 'rows');

    const lagMs = ((index + 0.5) * this.#rangeAt(depth)) / BASIC_WINDOWS;
    const standsOut = best && best.results / best.rows > LAG_MIN_CONTRAST * mean;
    return standsOut && Number.isFinite(lagMs) ? Math.round(lagMs) : null;
  }

  save(): z.infer<typeof harvestOrderSchema> {
    return {
      targets: this.steps.map(({ target }) => target),
      samples: this.samples,
      tallies: structuredClone(this.#tallies),
      rankings: this.#rankings,
    };
  }

  load({ samples, tallies, rankings }: z.infer<typeof harvestOrderSchema>): void {
    [this.samples, this.#tallies, this.#rankings] = [samples, tallies, rankings];
  }
}

/** The ordinal that ends a basic window. They are cut by age, or else by place in the window. */
function edgeOf(window: SparseWindow, rangeMs: number, now: number, index: number): number {
  if (index === 0) return window.next;
  if (index === BASIC_WINDOWS) return window.next - window.span;

  const part = index / BASIC_WINDOWS;
  return Number.isFinite(rangeMs)
    ? window.ordinalAt(now - part * rangeMs)
    : window.next - Math.floor(part * window.span);
}

function totalOf(tallies: readonly Tally[], count: keyof Tally): number {
  return tallies.reduce((sum, tally) => sum + tally[count], 0);
}

/** Basic windows in which no row has been seen go with the worst. */
function rankingOf(tallies: readonly Tally[]): number[][] {
  const all = tallies.map(({ rows, results }, index) => ({ index, rows, worth: results / rows }));
  const seen = all.filter(({ rows }) => rows > 0).sort((a, b) => b.worth - a.worth);
  const worst = [...seen.slice(-1), ...all.filter(({ rows }) => rows === 0)];
  return [...seen.slice(0, -1).map(({ index }) => [index]), worst.map(({ index }) => index)];
}

function modelOf(
  tallies: readonly Tally[],
  ranking: readonly (readonly number[])[],
  scale: number,
  prior: number,
): ProbeModel {
  const running = (count: keyof Tally): number[] => {
    let sum = 0;
    return ranking.map((group) => {
      for (const index of group) sum += tallies[index]?.[count] ?? 0;
      return sum;
    });
  };

  const rows = running('rows');
  const allRows = totalOf(tallies, 'rows');
  const shares = (count: keyof Tally): number[] =>
    running(count).map((sum, at) => {
      const even = allRows > 0 ? (rows[at] ?? 0) / allRows : 1;
      return (sum + prior * even) / (totalOf(tallies, count) + prior);
    });
  return {
    costs: rows.map((sum) => sum * scale),
    matches: shares('matches'),
    yields: shares('results'),
  };
}
