// Hands a query its queued work in calls small enough to stop at a deadline, and tells its joins
// how far behind they are.
import type { Query } from '../../operators/query/query.ts';
import type { Clock } from '../../runtime/clock.ts';
import {
  BEHIND_MS,
  CALL_MAX_ROWS,
  CATCH_UP_REVIEWS,
  EASY_SHARE,
  LOAD_MAX,
  REVIEW_MS,
} from './limits.ts';
import type { Work, WorkQueue } from './work-queue.ts';

export class Pacer {
  /** At the last review: the time that the input needed, as a multiple of the time there was. */
  load = 0;

  readonly #query: Query;
  readonly #queue: WorkQueue;
  readonly #clock: Clock;
  readonly #canWait: boolean;
  #busyMs = 0;
  #reviewed: { atMs: number; arrivedRows: number; takenRows: number };

  /** If every source `canWait`, falling behind loses nothing, and no join is throttled. */
  constructor(query: Query, queue: WorkQueue, clock: Clock, canWait: boolean) {
    this.#query = query;
    this.#queue = queue;
    this.#clock = clock;
    this.#canWait = canWait;
    this.#reviewed = this.#mark();
  }

  get hasWork(): boolean {
    return this.#queue.hasWork || this.#query.hasBacklog;
  }

  /**
   * Gives at least one piece of work, if there is any. `askedAt` is when it began to wait for its
   * turn. Calls start at one row and double, since nothing foretells what a row will cost.
   */
  *until(deadline: number, askedAt: number): Generator<Work> {
    let [rows, stream]: [number, string | undefined] = [1, undefined];
    try {
      const load = this.#review();
      if (load !== undefined) yield { call: { kind: 'throttle', load } };

      do {
        const isResuming = this.#query.hasBacklog;
        const next = isResuming ? '' : this.#queue.nextStream;
        [rows, stream] = [next === stream ? Math.min(CALL_MAX_ROWS, 2 * rows) : 1, next];

        const work: Work | undefined = isResuming
          ? { call: { kind: 'resume', rows } }
          : this.#queue.next(rows);
        if (!work) return;
        yield work;
      } while (this.#clock.monotonic() < deadline);
    } finally {
      this.#busyMs += this.#clock.monotonic() - askedAt;
    }
  }

  /** Gives the load, if a review is due and the query has a use for it. */
  #review(): number | undefined {
    const [before, now] = [this.#reviewed, this.#mark()];
    const elapsedMs = now.atMs - before.atMs;
    if (this.#canWait || elapsedMs < REVIEW_MS) return undefined;

    // GrubJoin's ratio of rows pushed to rows popped, with a part of the backlog to be made up.
    const offered = now.arrivedRows - before.arrivedRows + this.#queue.rows / CATCH_UP_REVIEWS;
    this.load =
      this.#queue.waitedMs > BEHIND_MS
        ? Math.min(LOAD_MAX, offered / Math.max(1, now.takenRows - before.takenRows))
        : Math.min(1, this.#busyMs / elapsedMs / EASY_SHARE);
    [this.#reviewed, this.#busyMs] = [now, 0];

    const fraction = this.#query.throttleFraction;
    const isIdle = fraction === 1 && now.arrivedRows === before.arrivedRows && this.load <= 1;
    return fraction === undefined || isIdle ? undefined : this.load;
  }

  #mark(): { atMs: number; arrivedRows: number; takenRows: number } {
    const { arrivedRows, droppedRows, rows } = this.#queue;
    return {
      atMs: this.#clock.monotonic(),
      arrivedRows,
      takenRows: arrivedRows - droppedRows - rows,
    };
  }
}
