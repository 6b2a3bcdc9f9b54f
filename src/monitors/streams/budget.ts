// The processor time and the memory that all the stream queries on one peer share.
import TinyQueue from 'tinyqueue';
import { fairShare } from '../../operators/fair-share.ts';
import { MemoryStores } from '../../operators/store/memory-stores.ts';
import { required } from '../../runtime/invariant.ts';
import type { Tasks } from '../../runtime/tasks.ts';
import { CPU_SHARE, REVIEW_MS, SLICE_MS, SPENT_BUDGET_LOAD } from './limits.ts';

export interface BudgetedQuery {
  /** Its state in memory now, and the most that its definition allows. */
  readonly bytes: number;
  readonly memoryBytes: number;
  /** Whether it can spill or shed to make room for others. */
  readonly canShrink: boolean;
  /** Whether it is behind its live input, or sheds to keep up. */
  readonly isStrained: boolean;
}

interface Turn {
  readonly usedMs: number;
  readonly serial: number;
  take(deadline: number): void;
}

interface Division {
  readonly atMs: number;
  readonly shareBytes: number;
  readonly fullness: number;
}

export class StreamBudget<Query extends BudgetedQuery = BudgetedQuery> {
  /** One for all the queries, so that they share windows. */
  readonly stores = new MemoryStores();
  readonly queries = new Set<Query>();

  readonly #tasks: Tasks;
  readonly #memoryBytes: number;
  readonly #usedMs = new WeakMap<Query, number>();
  readonly #turns = new TinyQueue<Turn>([], (a, b) => a.usedMs - b.usedMs || a.serial - b.serial);
  #serial = 0;
  /** The time used by the last query served. None counts as lower, so idling earns no credit. */
  #lastServedMs = 0;
  #isDue = false;
  #restUntil = 0;
  #division: Division | undefined;

  constructor(tasks: Tasks, memoryBytes: number) {
    this.#tasks = tasks;
    this.#memoryBytes = memoryBytes;
  }

  /** Runs `work`, which must return soon after the deadline. Whoever has used least goes first. */
  turn<Result>(query: Query, work: (deadline: number) => Result): Promise<Result> {
    const { clock } = this.#tasks;
    const usedMs = Math.max(this.#lastServedMs, this.#usedMs.get(query) ?? 0);

    return new Promise((resolve, reject) => {
      const take = (deadline: number): void => {
        const start = clock.monotonic();
        try {
          resolve(work(deadline));
        } catch (error) {
          reject(error);
        }
        this.#usedMs.set(query, usedMs + clock.monotonic() - start);
      };
      this.#turns.push({ usedMs, serial: this.#serial++, take });
      this.#schedule();
    });
  }

  #schedule(): void {
    if (this.#isDue || this.#turns.length === 0) return;

    this.#isDue = true;
    const restMs = Math.max(0, this.#restUntil - this.#tasks.clock.monotonic());
    this.#tasks.after(restMs, () => this.#slice());
  }

  /** However many queries there are, the rest of the peer waits for one slice at most. */
  #slice(): void {
    const { clock } = this.#tasks;
    const start = clock.monotonic();
    do {
      const turn = required(this.#turns.pop(), 'a waiting turn');
      this.#lastServedMs = Math.max(this.#lastServedMs, turn.usedMs);
      turn.take(start + SLICE_MS);
    } while (this.#turns.length > 0 && clock.monotonic() < start + SLICE_MS);

    const end = clock.monotonic();
    this.#restUntil = end + (end - start) * (1 / CPU_SHARE - 1);
    this.#isDue = false;
    this.#schedule();
  }

  /** What a query may keep in memory, or null for all that its definition allows. */
  allowanceOf({ canShrink, memoryBytes }: Query): number | null {
    const { shareBytes } = this.#divide();
    return canShrink && shareBytes < memoryBytes ? Math.floor(shareBytes) : null;
  }

  /** For the peer's load. */
  get pressure(): { streamWork: number; streamSpace: number } {
    const isStrained = [...this.queries].some((query) => query.isStrained);
    return {
      streamWork: isStrained ? SPENT_BUDGET_LOAD : 0,
      streamSpace: SPENT_BUDGET_LOAD * Math.min(1, this.#divide().fullness),
    };
  }

  /**
   * The query that causes most of this peer's load. It would overload any other peer too, and moving
   * it would lose live rows, so it stays and the other CQs move.
   */
  get dominant(): Query | undefined {
    const queries = [...this.queries];
    return (
      queries.find(({ isStrained }) => isStrained) ??
      queries.find(({ bytes }) => bytes > this.#memoryBytes / 2)
    );
  }

  #divide(): Division {
    const atMs = this.#tasks.clock.monotonic();
    if (this.#division && atMs - this.#division.atMs < REVIEW_MS) return this.#division;

    // Each query counts a shared window in full.
    const duplicates = this.stores.duplicateBytes;
    const sizes: number[] = [];
    let [held, largest, room] = [0, 0, this.#memoryBytes + duplicates];
    for (const { bytes, canShrink } of this.queries) {
      held += bytes;
      if (canShrink) sizes.push(bytes);
      if (canShrink) largest = Math.max(largest, bytes);
      else room -= bytes;
    }

    const spare = Math.max(0, this.#memoryBytes + duplicates - held);
    const shareBytes = Math.min(fairShare(sizes, room), largest + spare);
    this.#division = { atMs, shareBytes, fullness: (held - duplicates) / this.#memoryBytes };
    return this.#division;
  }
}
