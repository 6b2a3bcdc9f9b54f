// A query as a peer hosts it: with a queue of input, a disk to spill to, and a share of the budget.
import type { StreamQuery } from '../../cq/stream/stream-query.ts';
import type { RingKey } from '../../dht/key.ts';
import { Query } from '../../operators/query/query.ts';
import type { QueryStatistics } from '../../operators/query/statistics.ts';
import { PeercqError } from '../../runtime/errors.ts';
import type { SpillDisk, SpillDisks } from '../../runtime/spill-disk.ts';
import type { Tasks } from '../../runtime/tasks.ts';
import type { BudgetedQuery, StreamBudget } from './budget.ts';
import { ALLOWANCE_SLACK } from './limits.ts';
import { Pacer } from './pacer.ts';
import { type Work, WorkQueue } from './work-queue.ts';

export interface QueryHost {
  readonly tasks: Tasks;
  readonly budget: StreamBudget<HostedQuery>;
  readonly spill: SpillDisks;
}

interface Job {
  readonly key: RingKey;
  readonly account: string;
  readonly compiled: StreamQuery;
}

export class HostedQuery implements BudgetedQuery {
  readonly key: RingKey;
  readonly disk: SpillDisk;
  readonly queue: WorkQueue;
  query: Query;

  readonly #job: Job;
  readonly #host: QueryHost;
  #pacer: Pacer | undefined;
  #isClosed = false;

  constructor(job: Job, host: QueryHost) {
    this.#job = job;
    this.#host = host;
    this.key = job.key;
    this.disk = host.spill.open();
    this.queue = new WorkQueue(job.compiled.settings.overflow, this.disk, host.tasks.clock);
    this.query = this.#newQuery();
    host.budget.queries.add(this);
  }

  get bytes(): number {
    return this.query.bytes;
  }

  get memoryBytes(): number {
    return this.#job.compiled.settings.memoryBytes;
  }

  get canShrink(): boolean {
    return this.#job.compiled.settings.overflow !== 'fail';
  }

  get isStrained(): boolean {
    return (this.#pacer?.load ?? 0) > 1 || (this.query.throttleFraction ?? 1) < 1;
  }

  /** Whether every input can be read again, and so can wait. */
  get isReplayable(): boolean {
    return this.#job.compiled.inputs.every(({ source }) => source.kind === 'published');
  }

  get hasWork(): boolean {
    return this.#pacer?.hasWork ?? false;
  }

  reads(fetchKey: string): boolean {
    return this.#job.compiled.inputs.some(
      ({ key, source }) => (source.kind === 'polled' ? source.poll.fetchKey : key) === fetchKey,
    );
  }

  statistics(): QueryStatistics {
    const { rows: queuedRows, droppedRows } = this.queue;
    return { ...this.query.statistics(), queuedRows, droppedRows };
  }

  monotonic(): number {
    return this.#host.tasks.clock.monotonic();
  }

  /** Runs `work` on the query's share of the processor. Rejects once the query is closed. */
  turn<Result>(work: (deadline: number) => Result): Promise<Result> {
    return this.#host.budget.turn(this, (deadline) => {
      if (this.#isClosed) throw new PeercqError('unavailable', 'The CQ has moved.');
      return work(deadline);
    });
  }

  /** Replaces a query that could not be restored. */
  renew(): void {
    this.query.close();
    this.query = this.#newQuery();
  }

  /** Call it once the query is ready for new input. */
  open(): void {
    this.#pacer = new Pacer(this.query, this.queue, this.#host.tasks.clock, this.isReplayable);
  }

  /** The work of one turn, which was asked for at `askedAt`. */
  *workUntil(deadline: number, askedAt: number): Generator<Work> {
    if (!this.#pacer) return;

    const [bytes, before] = [this.#host.budget.allowanceOf(this), this.query.allowedBytes];
    const isNear = bytes && before && Math.abs(bytes - before) <= ALLOWANCE_SLACK * before;
    if (bytes !== before && !isNear) yield { call: { kind: 'allow', bytes } };
    yield* this.#pacer.until(deadline, askedAt);
  }

  close(): void {
    this.#isClosed = true;
    this.query.close();
    this.#host.budget.queries.delete(this);
    void this.#host.tasks.run(() => this.disk.close());
  }

  #newQuery(): Query {
    const { plan, settings, inputs } = this.#job.compiled;
    const streams = Object.fromEntries(
      inputs.map(({ name, key, latenessMs }) => [
        name,
        { latenessMs, source: `${this.#job.account} ${key}` },
      ]),
    );
    const { stores } = this.#host.budget;
    return new Query(plan, { ...settings, streams, stores, disk: this.disk, isPaced: true });
  }
}
