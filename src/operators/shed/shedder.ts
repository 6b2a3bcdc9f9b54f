// What a join does under `overflow: shed`: it evicts rows to save memory, and harvests to save time.
import { required } from '../../runtime/invariant.ts';
import type { JoinNode } from '../../sql/plan/plan.ts';
import { PATTERN_MAX_INPUTS } from '../limits.ts';
import type { Pieces } from '../operator.ts';
import { under, within } from '../pieces.ts';
import { commonKeysOf } from '../probe/access.ts';
import { hasher } from '../probe/lookup.ts';
import type { ProbedInput, Prober } from '../probe/prober.ts';
import type { IncomingRow } from '../store/store.ts';
import { type EvictionSettings, Evictor } from './evictor.ts';
import { Harvester } from './harvester.ts';
import { SparseWindow } from './sparse-window.ts';

export interface Shedding extends EvictionSettings {
  /** Results of the row with this time may be missing. */
  lose(time: number): void;
}

/**
 * Only these joins merely lose results. A left join would call a row unmatched that is not, and a
 * changelog would retract what it never added.
 */
export function canShed({ outer, retracts }: JoinNode): boolean {
  return !outer && !retracts;
}

export class JoinShedder {
  readonly evictor: Evictor;
  /** Absent if the join only uses hash lookups, where scanning less would save no time. */
  readonly harvester: Harvester | undefined;

  readonly #lose: Shedding['lose'];

  constructor(
    { conditions, inputs }: JoinNode,
    sides: readonly (ProbedInput & { readonly capacity: number })[],
    probers: readonly Prober[],
    shedding: Shedding,
  ) {
    const windows = sides.flatMap(({ store, rangeMs, capacity }) =>
      store instanceof SparseWindow ? [{ store, rangeMs, capacity }] : [],
    );
    const layouts = sides.map(({ layout }) => layout);
    const storesAll = inputs.every(({ window }) => !['now', 'table'].includes(window.kind));
    const common =
      storesAll && sides.length <= PATTERN_MAX_INPUTS && commonKeysOf(conditions, layouts);
    const keys = common
      ? common.map((parts, input) => hasher(parts, required(layouts[input], 'a layout')))
      : undefined;

    const scans = probers.some(({ order }) =>
      order.steps.some(({ access }) => access.kind !== 'hash'),
    );
    this.evictor = new Evictor(windows, keys, shedding, shedding.lose);
    this.harvester = scans ? new Harvester(sides, probers) : undefined;
    this.#lose = shedding.lose;
  }

  /** Returns false, having done nothing, if the row is to probe in full. */
  probe(origin: number, row: IncomingRow): boolean {
    if (!this.harvester?.probe(origin, row)) return false;
    this.#lose(row.time);
    return true;
  }

  save(): Pieces {
    return {
      ...within('evictor', this.evictor.save()),
      ...within('harvester', this.harvester?.save() ?? {}),
    };
  }

  /** Call it once the windows and the probe orders are loaded. */
  load(pieces: Pieces): void {
    this.evictor.load(under('evictor', pieces));
    this.harvester?.load(under('harvester', pieces));
  }
}
