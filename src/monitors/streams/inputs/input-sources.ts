// Opens the inputs of stream CQs. However many queries read a live or polled source, it is opened once.

import type { StreamInput } from '../../../cq/stream/stream-query.ts';
import type { Reading } from '../../../cq/watch/reading.ts';
import type { RingKey } from '../../../dht/key.ts';
import type { Cancel } from '../../../runtime/clock.ts';
import type { Tasks } from '../../../runtime/tasks.ts';
import type { LiveSources } from '../../../sources/live/live-sources.ts';
import { readNumber } from '../../../values/number.ts';
import type { Value, ValueObject } from '../../../values/value.ts';
import { isList, isObject } from '../../../values/value.ts';
import type { Poller } from '../../watches/poller.ts';
import type { Watcher } from '../../watches/trigger-group.ts';
import type { PublishedStreams } from './published.ts';

export interface InputListener {
  /** The ring key of its CQ. */
  readonly cq: RingKey;
  /** A published stream waits for the promise. `cursor` is where it would be read from next. */
  rows(rows: readonly ValueObject[], arrivedAt: number, cursor?: string): Promise<void>;
  malformed(reason: string): void;
  /** Rows may have been missed. */
  gap(): void;
  up(): void;
  down(reason: string, unreachable: boolean): void;
}

interface Parts {
  readonly tasks: Tasks;
  readonly poller: Poller;
  readonly published: PublishedStreams;
  readonly live: LiveSources;
}

export class InputSources {
  readonly #parts: Parts;
  /** By input key, how many queries read it. */
  readonly #readers = new Map<string, number>();
  /** One arrival time for all the queries that get a batch, or their windows could not be shared. */
  readonly #arrivals = new WeakMap<object, number>();
  readonly #polledRows = new WeakMap<Reading, readonly ValueObject[]>();

  constructor(parts: Parts) {
    this.#parts = parts;
  }

  readersOf(inputKey: string): number {
    return this.#readers.get(inputKey) ?? 0;
  }

  /** `cursor` is for a published stream. */
  open(account: string, input: StreamInput, cursor: string, listener: InputListener): Cancel {
    const close = this.#connect(account, input, cursor, listener);
    this.#readers.set(input.key, this.readersOf(input.key) + 1);

    return () => {
      close();
      if (this.readersOf(input.key) > 1)
        this.#readers.set(input.key, this.readersOf(input.key) - 1);
      else this.#readers.delete(input.key);
    };
  }

  /** Whether this peer gets an answer from the input's source. */
  async reaches({ source }: StreamInput, timeoutMs: number): Promise<boolean> {
    const { poller, live, tasks } = this.#parts;
    if (source.kind === 'published') return true;
    if (source.kind === 'polled') return poller.reaches(source.poll.request, timeoutMs);

    const closers: Cancel[] = [];
    const isUp = await new Promise<boolean>((resolve) => {
      const ignore = (): void => {};
      const listener = {
        rows: ignore,
        malformed: ignore,
        up: () => resolve(true),
        down: () => resolve(false),
      };
      closers.push(live.open(source.request, listener), tasks.after(timeoutMs, listener.down));
    });
    for (const close of closers) close();
    return isUp;
  }

  #connect(
    account: string,
    { source }: StreamInput,
    cursor: string,
    listener: InputListener,
  ): Cancel {
    const { tasks, poller, published, live } = this.#parts;

    if (source.kind === 'live') {
      return live.open(source.request, {
        rows: (rows) => void listener.rows(rows, this.#arrivalOf(rows)),
        malformed: (reason) => listener.malformed(reason),
        down: (reason, unreachable) => listener.down(reason, unreachable),
        up: (hasGap) => {
          if (hasGap) listener.gap();
          listener.up();
        },
      });
    }

    if (source.kind === 'polled') {
      const observe = (reading: Reading): void => this.#observe(reading, listener);
      const watcher: Watcher = { key: listener.cq, wake: 'always', observe };
      const group = poller.add(watcher, source.poll, true);
      return () => poller.remove(watcher, group);
    }

    const closing = new AbortController();
    void tasks.run(async () => {
      listener.up();
      for await (const batch of published.read(account, source.stream, cursor, closing.signal)) {
        if (batch.hasGap) listener.gap();
        await listener.rows(batch.rows, batch.stampMs, batch.cursor);
      }
    });
    return () => closing.abort();
  }

  /** Each reading gives a row for each member of a list, or else one row. */
  #observe(reading: Reading, listener: InputListener): void {
    if (reading.kind !== 'value') {
      listener.down(reading.reason, false);
      return;
    }

    const { value, number } = reading;
    const rows =
      this.#polledRows.get(reading) ??
      (isList(value) ? value.map((member) => rowOf(member)) : [rowOf(value, number)]);
    this.#polledRows.set(reading, rows);
    listener.up();
    void listener.rows(rows, this.#parts.tasks.clock.now());
  }

  #arrivalOf(rows: object): number {
    const arrivedAt = this.#arrivals.get(rows) ?? this.#parts.tasks.clock.now();
    this.#arrivals.set(rows, arrivedAt);
    return arrivedAt;
  }
}

function rowOf(value: Value, number = numberIn(value)): ValueObject {
  return isObject(value) ? value : { value, number };
}

function numberIn(value: Value): number | null {
  if (typeof value === 'string') return readNumber(value).number;
  return typeof value === 'number' ? value : null;
}
