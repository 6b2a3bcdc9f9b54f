// Sends any number of rows to a published stream: in order, in bounded batches, and each once.
import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Peer } from '../../src/peer/peer.ts';
import { PeercqError } from '../../src/runtime/errors.ts';
import type { ValueObject } from '../../src/values/value.ts';
import {
  PUBLISH_BATCH_CHARS,
  PUBLISH_RETRY_MAX_MS,
  RECONNECT_MAX_MS,
  RECONNECT_MIN_MS,
} from './limits.ts';

interface Listener {
  /** A batch has failed for the first time, and will be sent again. */
  onRetry?(reason: string): void;
}

/** One batch is under way at a time, and the rows that come meanwhile make the next. */
export class Publisher {
  /** How many rows are replicated. */
  rows = 0;
  warning: string | undefined;

  readonly #peer: Pick<Peer, 'publish'>;
  readonly #stream: string;
  readonly #listener: Listener;
  readonly #failure = new AbortController();
  #waiting: ValueObject[] = [];
  #waitingChars = 0;
  #underWay: Promise<void> | undefined;

  constructor(peer: Pick<Peer, 'publish'>, stream: string, listener: Listener = {}) {
    this.#peer = peer;
    this.#stream = stream;
    this.#listener = listener;
  }

  /** Aborts once a batch has failed for good, after which nothing more is sent. */
  get failed(): AbortSignal {
    return this.#failure.signal;
  }

  /** Resolves once there is room for more. */
  async add(rows: Iterable<ValueObject>): Promise<void> {
    for (const row of rows) {
      this.#waiting.push(row);
      this.#waitingChars += JSON.stringify(row).length;
      if (this.#waitingChars < PUBLISH_BATCH_CHARS) continue;

      await this.#underWay;
      this.#proceed();
    }
    this.#proceed();
  }

  /** Resolves once every row is replicated. */
  async finish(): Promise<void> {
    while (this.#underWay) await this.#underWay;
    this.failed.throwIfAborted();
  }

  #proceed(): void {
    this.failed.throwIfAborted();
    if (this.#underWay || this.#waiting.length === 0) return;

    const batch = this.#waiting;
    this.#waiting = [];
    this.#waitingChars = 0;
    this.#underWay = this.#send(batch).then(
      () => {
        this.#underWay = undefined;
        this.#proceed();
      },
      (error: unknown) => {
        this.#underWay = undefined;
        this.#failure.abort(error);
      },
    );
  }

  /** The batch keeps its id, so one whose answer was lost is not appended twice. */
  async #send(batch: readonly ValueObject[]): Promise<void> {
    const id = randomUUID();
    let deadline: number | undefined;

    for (let waitMs = RECONNECT_MIN_MS; ; waitMs = Math.min(2 * waitMs, RECONNECT_MAX_MS)) {
      try {
        const { rows, warning } = await this.#peer.publish(this.#stream, batch, id);
        this.rows += rows;
        this.warning ??= warning;
        return;
      } catch (error) {
        if (!(error instanceof PeercqError && error.code === 'unavailable')) throw error;
        if (deadline === undefined) this.#listener.onRetry?.(error.message);

        deadline ??= performance.now() + PUBLISH_RETRY_MAX_MS;
        if (performance.now() > deadline) throw error;
        await sleep(waitMs);
      }
    }
  }
}
