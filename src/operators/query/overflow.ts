// Holds one query's state to its memory: by shedding, by spilling, or else by stopping the query.
import type { QuerySettings } from '../../cq/stream/query-settings.ts';
import { PeercqError } from '../../runtime/errors.ts';
import { formatSize } from '../collections/size.ts';
import { fairShare } from '../fair-share.ts';
import type { Intake } from '../intake/intake.ts';
import { SPILL_KEPT_SHARE } from '../limits.ts';
import type { Operator } from '../operator.ts';
import type { Evictor } from '../shed/evictor.ts';
import type { SpillingStores } from '../spill/spilling-stores.ts';

interface QueryState {
  readonly intake: Intake;
  readonly operators: readonly Operator[];
  readonly evictors: readonly Evictor[];
  readonly spilling: SpillingStores | undefined;
  readonly policy: QuerySettings['overflow'];
  /** The most that is spilled ahead of need. */
  readonly spillMaxBytes: number;
}

export class Overflow {
  /** What the peer can spare now. Windows spill or shed to fit, but it never fails the query. */
  allowedBytes: number | null = null;

  readonly #memoryBytes: number;
  readonly #state: QueryState;

  constructor(memoryBytes: number, state: QueryState) {
    this.#memoryBytes = memoryBytes;
    this.#state = state;
  }

  /** All state in memory. */
  get bytes(): number {
    return this.#state.intake.bytes + bytesOf(this.#state.operators);
  }

  get #limitBytes(): number {
    return Math.min(this.allowedBytes ?? this.#memoryBytes, this.#memoryBytes);
  }

  /** Call it before a batch: joins evict row by row, and must know their limits. */
  prepare(): void {
    const { evictors, spilling } = this.#state;
    if (evictors.length === 0) return;

    const sizes = [...evictors.map(({ bytes }) => bytes), spilling?.residentBytes ?? 0];
    const leftBytes = this.#bytesLeftFor(sizes);
    const share = fairShare(sizes, leftBytes);
    const spare = Math.max(0, leftBytes - sumOf(sizes));
    for (const evictor of evictors)
      evictor.limitBytes = Number.isFinite(share) ? share : evictor.bytes + spare;
  }

  /** Call it after a batch. */
  enforce(): void {
    const { evictors, spilling } = this.#state;
    spilling?.reclaim();
    if (this.bytes <= this.#limitBytes) return;

    this.prepare();
    for (const evictor of evictors) evictor.makeRoom();
    if (spilling) {
      const leftBytes = this.#bytesLeftFor([spilling.residentBytes]);
      const kept = Math.max(leftBytes * SPILL_KEPT_SHARE, leftBytes - this.#state.spillMaxBytes);
      if (spilling.residentBytes > leftBytes) spilling.spill(kept);
    }
    if (this.bytes > this.#memoryBytes) throw this.#failure();
  }

  /** What is left for these parts of the state beside the others. */
  #bytesLeftFor(parts: readonly number[]): number {
    const others = this.bytes - sumOf(parts);
    return Math.max(0, this.#limitBytes - others);
  }

  #failure(): PeercqError {
    const { intake, operators, spilling, policy } = this.#state;
    const sheddable = operators.filter(({ shedRows }) => shedRows !== undefined);
    const other =
      policy === 'fail' ? ' With overflow: spill (--overflow) they go to disk instead.' : '';
    let advice = `A stream without a window keeps every row. Raise memory (--memory), or narrow the windows.${other}`;
    if (intake.bytes > this.bytes / 2) {
      advice =
        'Most of it is rows that wait for a slower stream or for their lateness to pass. Raise memory (--memory), or narrow the lateness.';
    } else if (policy !== 'shed' && bytesOf(sheddable) > this.bytes / 2) {
      advice =
        'Most of it is moving objects, or the rows of PHENOMENA or of a ranking by distance and age, which cannot spill. Raise memory (--memory), shorten their expiry, span or window, or set overflow: shed (--overflow).';
    } else if (spilling) {
      advice =
        'Only the rows in windows can spill or be shed, and this is other state, such as groups, distinct rows or a LATEST table. Raise memory (--memory), or use fewer keys.';
    }
    return new PeercqError(
      'refused',
      `The query's state outgrew its memory of ${formatSize(this.#memoryBytes)}. ${advice}`,
    );
  }
}

function bytesOf(operators: readonly Operator[]): number {
  return operators.reduce((sum, { bytes = 0 }) => sum + bytes, 0);
}

function sumOf(sizes: readonly number[]): number {
  return sizes.reduce((sum, size) => sum + size, 0);
}
