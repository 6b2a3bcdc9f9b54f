// A pool of worker threads that start on demand and end when idle. One is kept for quick work.
import type { Cancel, Clock } from '../../../runtime/clock.ts';
import {
  EXTRACTION_QUEUE_MAX_BYTES,
  QUICK_WORK_MS,
  SPARE_THREAD_IDLE_MS,
  THREAD_IDLE_MS,
  THREADS_MAX,
} from '../../limits.ts';
import { ExtractionThread, type WorkDone } from './thread.ts';
import type { ExtractionRequest } from './worker.ts';

/** A URL whose last extraction was fast is `quick`. Any other is `untried`, and may be slow. */
export type QueueName = 'quick' | 'untried';

interface TimedWork extends WorkDone {
  readonly tookMs: number;
}

interface Job {
  readonly request: ExtractionRequest;
  readonly queue: QueueName;
  readonly finish: (work: TimedWork) => void;
}

interface PooledThread {
  readonly thread: ExtractionThread;
  state: 'starting' | 'idle' | QueueName;
  /** When it entered that state. */
  since: number;
}

const STOPPING = 'This peer is stopping.';
const OVERLOADED =
  'This peer has too many documents waiting to be read. Add a peer to share the load.';

export class ExtractionPool {
  readonly #clock: Clock;
  readonly #waiting: Record<QueueName, Job[]> = { quick: [], untried: [] };
  #threads: PooledThread[] = [];
  #waitingBytes = 0;
  #lastQueue: QueueName = 'quick';
  /** When it last considered starting a thread. */
  #growthCheckedAt = Number.NEGATIVE_INFINITY;
  #cancelGrowthCheck: Cancel | undefined;
  #cancelIdleCheck: Cancel | undefined;
  #closed = false;

  constructor(clock: Clock) {
    this.#clock = clock;
  }

  /** Never rejects. */
  run(request: ExtractionRequest, queue: QueueName): Promise<TimedWork> {
    const bytes = request.response.body.length;
    if (this.#closed) return Promise.resolve(notDone(STOPPING));
    if (this.#waitingBytes + bytes > EXTRACTION_QUEUE_MAX_BYTES)
      return Promise.resolve(notDone(OVERLOADED));

    return new Promise((finish) => {
      this.#waiting[queue].push({ request, queue, finish });
      this.#waitingBytes += bytes;
      this.#assign();
    });
  }

  async close(): Promise<void> {
    this.#closed = true;
    this.#cancelGrowthCheck?.();
    this.#cancelIdleCheck?.();

    const { quick, untried } = this.#waiting;
    for (const job of [...quick.splice(0), ...untried.splice(0)]) job.finish(notDone(STOPPING));
    await Promise.all(this.#threads.map(({ thread }) => thread.end(STOPPING)));
  }

  #assign(): void {
    for (let queue = this.#nextQueue(); queue; queue = this.#nextQueue()) {
      // Always the first idle thread, so that spare ones stay idle and end.
      const pooled = this.#threads.find(({ state }) => state === 'idle');
      const job = pooled && this.#waiting[queue].shift();
      if (!pooled || !job) {
        this.#grow();
        return;
      }
      void this.#work(pooled, job);
    }
  }

  /** The two queues take turns, but untried work never occupies the last thread. */
  #nextQueue(): QueueName | undefined {
    const { quick, untried } = this.#waiting;
    const held = this.#threads.filter(({ state }) => state === 'untried').length;
    const mayTry = untried.length > 0 && held < THREADS_MAX - 1;

    if (mayTry && (quick.length === 0 || this.#lastQueue === 'quick')) return 'untried';
    return quick.length > 0 ? 'quick' : undefined;
  }

  /**
   * Starts a thread once all others are busy with slow work. It checks twice, because after a pause
   * of the main thread, the first check may run before the results of finished work arrive.
   */
  #grow(): void {
    if (this.#cancelGrowthCheck || this.#threads.length >= THREADS_MAX) return;

    const now = this.#clock.monotonic();
    const isBlocked = ({ state, since }: PooledThread): boolean =>
      state !== 'starting' && this.#growthCheckedAt - since >= QUICK_WORK_MS;

    if (!this.#threads.every(isBlocked)) {
      this.#growthCheckedAt = now;
      this.#cancelGrowthCheck = this.#clock.after(QUICK_WORK_MS / 2, () => {
        this.#cancelGrowthCheck = undefined;
        this.#assign();
      });
      return;
    }

    const pooled: PooledThread = {
      thread: new ExtractionThread(this.#clock),
      state: 'starting',
      since: now,
    };
    this.#threads.push(pooled);
    void pooled.thread.started.then(() => this.#markIdle(pooled));
  }

  async #work(pooled: PooledThread, { request, queue, finish }: Job): Promise<void> {
    this.#waitingBytes -= request.response.body.length;
    this.#lastQueue = queue;
    pooled.state = queue;
    pooled.since = this.#clock.monotonic();

    const { readings, stop } = await pooled.thread.run(request);
    finish({ readings, stop, tookMs: this.#clock.monotonic() - pooled.since });

    if (pooled.thread.isStopped) this.#threads = this.#threads.filter((other) => other !== pooled);
    this.#markIdle(pooled);
  }

  #markIdle(pooled: PooledThread): void {
    if (this.#closed) return;

    pooled.state = 'idle';
    pooled.since = this.#clock.monotonic();
    this.#cancelIdleCheck ??= this.#clock.after(SPARE_THREAD_IDLE_MS, () => this.#endIdleThreads());
    this.#assign();
  }

  #endIdleThreads(): void {
    const now = this.#clock.monotonic();
    const spare = this.#threads.filter(
      ({ state, since }, index) =>
        state === 'idle' && now - since >= (index === 0 ? THREAD_IDLE_MS : SPARE_THREAD_IDLE_MS),
    );
    for (const { thread } of spare) void thread.end(STOPPING);

    this.#threads = this.#threads.filter((pooled) => !spare.includes(pooled));
    this.#cancelIdleCheck =
      this.#threads.length > 0
        ? this.#clock.after(SPARE_THREAD_IDLE_MS, () => this.#endIdleThreads())
        : undefined;
  }
}

function notDone(reason: string): TimedWork {
  return { readings: [], stop: { reason, isOverrun: false }, tookMs: 0 };
}
