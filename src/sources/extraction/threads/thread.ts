// One worker thread, which is ended if an extraction overruns its deadline or its memory.
import { Worker, type WorkerOptions } from 'node:worker_threads';
import type { Reading } from '../../../cq/watch/reading.ts';
import type { Cancel, Clock } from '../../../runtime/clock.ts';
import { messageOf } from '../../../runtime/errors.ts';
import {
  EXTRACTION_BASE_MS,
  EXTRACTION_MS_PER_BYTE,
  QUICK_WORK_MS,
  THREAD_HEAP_MAX_MB,
  THREAD_YOUNG_HEAP_MB,
} from '../../limits.ts';
import type { ExtractionRequest, WorkerReport } from './worker.ts';

export interface WorkDone {
  /** In order, up to the extraction that stopped the thread if one did. */
  readonly readings: Reading[];
  readonly stop?: StopCause;
}

interface StopCause {
  readonly reason: string;
  /** True if the running extraction caused the stop, by taking too much time or memory. */
  readonly isOverrun: boolean;
}

interface Work {
  readonly request: ExtractionRequest;
  readonly readings: Reading[];
  readonly finish: (done: WorkDone) => void;
}

const ADVICE = 'Use a simpler item or a smaller source.';

export class ExtractionThread {
  /** Settles once the thread can work, or has failed to start. */
  readonly started: Promise<void>;

  readonly #clock: Clock;
  readonly #worker = startWorker();
  #work: Work | undefined;
  #stop: StopCause | undefined;
  #cancelDeadline: Cancel | undefined;

  constructor(clock: Clock) {
    this.#clock = clock;
    this.started = new Promise((resolve) => {
      this.#worker
        .on('message', (report: WorkerReport) =>
          report === 'ready' ? resolve() : this.#take(report),
        )
        .on('error', (error) => this.#halt(stopFor(error)))
        .on('exit', () => {
          this.#halt({ reason: 'The thread that reads documents ended.', isOverrun: false });
          resolve();
        });
    });
  }

  get isStopped(): boolean {
    return this.#stop !== undefined;
  }

  /** One order at a time, once started. Never rejects. */
  run(request: ExtractionRequest): Promise<WorkDone> {
    if (this.#stop) return Promise.resolve({ readings: [], stop: this.#stop });

    return new Promise((finish) => {
      this.#work = { request, readings: [], finish };
      this.#worker.postMessage(request);
      this.#startDeadline(request);
    });
  }

  async end(reason: string): Promise<void> {
    this.#halt({ reason, isOverrun: false });
    await this.#worker.terminate();
  }

  #take(reading: Reading): void {
    if (!this.#work) return;
    const { request, readings, finish } = this.#work;

    this.#cancelDeadline?.();
    if (readings.push(reading) < request.extractions.length) this.#startDeadline(request);
    else {
      this.#work = undefined;
      finish({ readings });
    }
  }

  /** Only time in which the process ran counts, so a paused or starved one blames no extraction. */
  #startDeadline({ response }: ExtractionRequest): void {
    const allowedMs = EXTRACTION_BASE_MS + response.body.length * EXTRACTION_MS_PER_BYTE;
    const reason = `Reading this item took more than ${Math.round(allowedMs / 1000)}s. ${ADVICE}`;
    const start = process.cpuUsage();

    const check = (): void => {
      const { user, system } = process.cpuUsage(start);
      const leftMs = allowedMs - (user + system) / 1000;

      // The last short wait lets a reading arrive that was made while this thread was held up.
      const next = leftMs > 0 ? check : (): void => this.#halt({ reason, isOverrun: true });
      this.#cancelDeadline = this.#clock.after(Math.max(leftMs, QUICK_WORK_MS), next);
    };
    this.#cancelDeadline = this.#clock.after(allowedMs - QUICK_WORK_MS, check);
  }

  #halt(stop: StopCause): void {
    if (this.#stop) return;

    this.#stop = stop;
    this.#cancelDeadline?.();
    this.#work?.finish({ readings: this.#work.readings, stop });
    this.#work = undefined;
    void this.#worker.terminate();
  }
}

function stopFor(error: unknown): StopCause {
  const isOverrun =
    error instanceof Error && 'code' in error && error.code === 'ERR_WORKER_OUT_OF_MEMORY';
  const reason = isOverrun
    ? `Reading this item took more than ${THREAD_HEAP_MAX_MB} MB of memory. ${ADVICE}`
    : `The thread that reads documents failed: ${messageOf(error)}`;
  return { reason, isOverrun };
}

function startWorker(): Worker {
  const options: WorkerOptions = {
    execArgv: [],
    resourceLimits: {
      maxOldGenerationSizeMb: THREAD_HEAP_MAX_MB,
      maxYoungGenerationSizeMb: THREAD_YOUNG_HEAP_MB,
    },
  };
  if (!import.meta.url.endsWith('.ts')) {
    return new Worker(new URL('./worker.js', import.meta.url), options);
  }

  // Run from source, as tests and benchmarks do, a thread needs a TypeScript loader of its own.
  const entry = JSON.stringify(new URL('./worker.ts', import.meta.url));
  const script = `import('tsx/esm/api').then((tsx) => { tsx.register(); return import(${entry}); })`;
  return new Worker(script, { ...options, eval: true });
}
