// One live source, kept connected for as long as anyone listens.

import { type Cancel, type Clock, sleep } from '../../runtime/clock.ts';
import type { Random } from '../../runtime/random.ts';
import type { ValueObject } from '../../values/value.ts';
import { failureOf, noAnswer } from '../network/failures.ts';
import {
  BATCH_MAX_ROWS,
  OPEN_TIMEOUT_MS,
  RECONNECT_FIRST_MS,
  RECONNECT_MAX_MS,
  STABLE_MS,
} from './limits.ts';
import { rowsOfMessage } from './message.ts';
import type { ConnectionLoss, ExtraField, Protocol, Receiver } from './protocol.ts';

/** Nothing is called before `open` has returned, or after its listener is closed. */
export interface LiveListener {
  /** All the listeners of one request get the same array, of the same objects. */
  rows(rows: readonly ValueObject[]): void;
  malformed(reason: string): void;
  /** Also on joining an open connection. `hasGap` if rows may have been missed since the last. */
  up(hasGap: boolean): void;
  /** For each lost connection and each failed attempt. Another attempt always follows. */
  down(reason: string, unreachable: boolean): void;
}

export class Connection {
  readonly #url: URL;
  readonly #clock: Clock;
  readonly #random: Random;
  readonly #closing = new AbortController();
  /** With whether each has ever been told `up`: only then can it have missed rows. */
  readonly #listeners = new Map<LiveListener, boolean>();
  #openedAt: number | undefined;
  #failures = 0;
  #batch: ValueObject[] = [];
  #cancelFlush: Cancel | undefined;

  constructor(url: URL, protocol: () => Promise<Protocol>, clock: Clock, random: Random) {
    this.#url = url;
    this.#clock = clock;
    this.#random = random;
    void this.#stayConnected(protocol);
  }

  add(listener: LiveListener): void {
    this.#flush();

    const isUp = this.#openedAt !== undefined;
    this.#listeners.set(listener, isUp);
    if (isUp) listener.up(false);
  }

  remove(listener: LiveListener): void {
    this.#listeners.delete(listener);
  }

  close(): void {
    this.#listeners.clear();
    this.#closing.abort();
  }

  async #stayConnected(load: () => Promise<Protocol>): Promise<void> {
    const { signal } = this.#closing;
    const protocol = await load();

    while (!signal.aborted) {
      const { reason, unreachable, waitMs = 0 } = await this.#connect(protocol);
      const now = this.#clock.monotonic();
      if (now - (this.#openedAt ?? now) >= STABLE_MS) this.#failures = 0;
      this.#openedAt = undefined;

      this.#flush();
      for (const listener of this.#listeners.keys()) listener.down(reason, unreachable);

      const doubledMs = Math.min(RECONNECT_FIRST_MS * 2 ** this.#failures++, RECONNECT_MAX_MS);
      const askedMs = Math.min(waitMs, RECONNECT_MAX_MS);
      await sleep(this.#clock, Math.max(doubledMs * (1 - this.#random() / 2), askedMs), signal);
    }
  }

  /** Resolves once the connection is lost, or could not be made. */
  #connect(protocol: Protocol): Promise<ConnectionLoss> {
    const attempt = new AbortController();
    const { signal } = attempt;

    return new Promise((resolve) => {
      const lose = (loss: ConnectionLoss): void => {
        resolve(loss);
        cancelTimeout();
        this.#closing.signal.removeEventListener('abort', giveUp);
        attempt.abort();
      };
      const giveUp = (): void => lose(noAnswer(`${this.#url.host} did not answer in time.`));
      const cancelTimeout = this.#clock.after(OPEN_TIMEOUT_MS, giveUp);
      this.#closing.signal.addEventListener('abort', giveUp);

      const receiver: Receiver = {
        opened: (isResumed) => {
          cancelTimeout();
          if (!signal.aborted) this.#opened(isResumed);
        },
        message: (payload, extra) => {
          // A broker may send a message before it confirms the subscription.
          receiver.opened(false);
          if (!signal.aborted) this.#take(payload, extra);
        },
      };
      protocol.connect(receiver, signal).then(lose, (error) => lose(failureOf(error, this.#url)));
    });
  }

  #opened(isResumed: boolean): void {
    if (this.#openedAt !== undefined) return;
    this.#openedAt = this.#clock.monotonic();

    for (const [listener, wasUp] of this.#listeners) {
      this.#listeners.set(listener, true);
      listener.up(wasUp && !isResumed);
    }
  }

  #take(payload: string | Uint8Array, extra: ExtraField | undefined): void {
    for (const row of rowsOfMessage(payload)) {
      if (typeof row === 'string') {
        for (const listener of this.#listeners.keys()) listener.malformed(row);
        continue;
      }

      this.#failures = 0;
      this.#batch.push(extra ? { [extra[0]]: extra[1], ...row } : row);
      if (this.#batch.length >= BATCH_MAX_ROWS) this.#flush();
      else this.#cancelFlush ??= this.#clock.after(0, () => this.#flush());
    }
  }

  #flush(): void {
    const rows = this.#batch;
    this.#batch = [];
    this.#cancelFlush?.();
    this.#cancelFlush = undefined;
    if (rows.length > 0) for (const listener of this.#listeners.keys()) listener.rows(rows);
  }
}
