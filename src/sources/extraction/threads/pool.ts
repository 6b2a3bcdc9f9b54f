// Worker threads that start on demand and end when idle, with one always left for quick work.
import type { Cancel, Clock } from '../../../runtime/clock.ts';
import {
  EXTRACTION_QUEUE_MAX_BYTES,
  QUICK_WORK_MS,
  SPARE_THREAD_IDLE_MS,
  THREAD_IDLE_MS,
  THREADS_MAX,
} from '../../limits.ts';
import { ExtractionThread, type WorkDone } from './thread.ts';
import type { WorkOrder } from './worker.ts';

/** `quick` work was quick the last time. All else is `untried`, and may turn out to be slow. */
export type Lane = 'quick' | 'untried';

interface TimedWork extends WorkDone {
  readonly tookMs: number;
}

interface Job {
  readonly order: WorkOrder;
  readonly lane: Lane;
  readonly finish: (work: TimedWork) => void;
}

interface Seat {
  readonly thread: ExtractionThread;
  state: 'starting' | 'idle' | Lane;
  /** When it entered that state. */
  since: number;
}

const STOPPING = 'This peer is stopping.';
const OVERLOADED =
  'This peer has too many documents waiting to be read. Add a peer to share the load.';

export class ExtractionPool {
  readonly #clock: Clock;
  readonly #waiting: Record<Lane, Job[]> = { quick: [], untried: [] };
  #seats: Seat[] = [];
  #waitingBytes = 0;
  #lastLane: Lane = 'quick';
  /** When it last considered starting a thread. */
  #lookedAt = Number.NEGATIVE_INFINITY;
  #cancelReview: Cancel | undefined;
  #cancelSweep: Cancel | undefined;
  #closed = false;

  constructor(clock: Clock) {
    this.#clock = clock;
  }

  /** Never rejects. */
  run(order: WorkOrder, lane: Lane): Promise<TimedWork> {
    const bytes = order.response.body.length;
    if (this.#closed) return Promise.resolve(notDone(STOPPING));
    if (this.#waitingBytes + bytes > EXTRACTION_QUEUE_MAX_BYTES)
      return Promise.resolve(notDone(OVERLOADED));

    return new Promise((finish) => {
      this.#waiting[lane].push({ order, lane, finish });
      this.#waitingBytes += bytes;
      this.#assign();
    });
  }

  async close(): Promise<void> {
    this.#closed = true;
    this.#cancelReview?.();
    this.#cancelSweep?.();

    const { quick, untried } = this.#waiting;
    for (const job of [...quick.splice(0), ...untried.splice(0)]) job.finish(notDone(STOPPING));
    await Promise.all(this.#seats.map(({ thread }) => thread.end(STOPPING)));
  }

  #assign(): void {
    for (let lane = this.#nextLane(); lane; lane = this.#nextLane()) {
      // Always the first idle thread, so that spare ones stay idle and end.
      const seat = this.#seats.find(({ state }) => state === 'idle');
      const job = seat && this.#waiting[lane].shift();
      if (!seat || !job) {
        this.#grow();
        return;
      }
      void this.#work(seat, job);
    }
  }

  /** The lanes take turns, but untried work never holds the last thread. */
  #nextLane(): Lane | undefined {
    const { quick, untried } = this.#waiting;
    const held = this.#seats.filter(({ state }) => state === 'untried').length;
    const mayTry = untried.length > 0 && held < THREADS_MAX - 1;

    if (mayTry && (quick.length === 0 || this.#lastLane === 'quick')) return 'untried';
    return quick.length > 0 ? 'quick' : undefined;
  }

  /**
   * Starts a thread once every other is held up by slow work. That takes two looks, because after
   * a pause of this thread the first may come before the report of work that has long been done.
   */
  #grow(): void {
    if (this.#cancelReview || this.#seats.length >= THREADS_MAX) return;

    const now = this.#clock.monotonic();
    const isHeldUp = ({ state, since }: Seat): boolean =>
      state !== 'starting' && this.#lookedAt - since >= QUICK_WORK_MS;

    if (!this.#seats.every(isHeldUp)) {
      this.#lookedAt = now;
      this.#cancelReview = this.#clock.after(QUICK_WORK_MS / 2, () => {
        this.#cancelReview = undefined;
        this.#assign();
      });
      return;
    }

    const seat: Seat = { thread: new ExtractionThread(this.#clock), state: 'starting', since: now };
    this.#seats.push(seat);
    void seat.thread.started.then(() => this.#rest(seat));
  }

  async #work(seat: Seat, { order, lane, finish }: Job): Promise<void> {
    this.#waitingBytes -= order.response.body.length;
    this.#lastLane = lane;
    seat.state = lane;
    seat.since = this.#clock.monotonic();

    const { readings, stop } = await seat.thread.run(order);
    finish({ readings, stop, tookMs: this.#clock.monotonic() - seat.since });

    if (seat.thread.isStopped) this.#seats = this.#seats.filter((other) => other !== seat);
    this.#rest(seat);
  }

  #rest(seat: Seat): void {
    if (this.#closed) return;

    seat.state = 'idle';
    seat.since = this.#clock.monotonic();
    this.#cancelSweep ??= this.#clock.after(SPARE_THREAD_IDLE_MS, () => this.#sweep());
    this.#assign();
  }

  #sweep(): void {
    const now = this.#clock.monotonic();
    const spare = this.#seats.filter(
      ({ state, since }, place) =>
        state === 'idle' && now - since >= (place === 0 ? THREAD_IDLE_MS : SPARE_THREAD_IDLE_MS),
    );
    for (const { thread } of spare) void thread.end(STOPPING);

    this.#seats = this.#seats.filter((seat) => !spare.includes(seat));
    this.#cancelSweep =
      this.#seats.length > 0
        ? this.#clock.after(SPARE_THREAD_IDLE_MS, () => this.#sweep())
        : undefined;
  }
}

function notDone(reason: string): TimedWork {
  return { readings: [], stop: { reason, isOverrun: false }, tookMs: 0 };
}
