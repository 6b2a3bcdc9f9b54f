// Published streams: an account's named logs of rows, which a query can read again after a failover.
import { LRUCache } from 'lru-cache';
import { z } from 'zod';
import { keyOf, type RingKey } from '../../../dht/key.ts';
import { anyObject } from '../../../operators/pieces.ts';
import { bySize } from '../../../replication/entry.ts';
import { Cursor } from '../../../replication/log/cursor.ts';
import type { Appended } from '../../../replication/log/hosted-log.ts';
import type { Logs } from '../../../replication/log/logs.ts';
import { type LogRecord, type NewRecord, nameOf } from '../../../replication/log/record.ts';
import { getOrAdd } from '../../../runtime/collections.ts';
import { attempt, PeercqError } from '../../../runtime/errors.ts';
import { randomHex } from '../../../runtime/random.ts';
import type { Tasks } from '../../../runtime/tasks.ts';
import { validate } from '../../../runtime/validation.ts';
import type { ValueObject } from '../../../values/value.ts';
import {
  HIDDEN_RECORD_MS,
  PUBLISH_ATTEMPTS,
  PUBLISHED_ROW_MAX_CHARS,
  RECORD_CACHE_MAX_CHARS,
  TICK_MS,
} from '../limits.ts';

const rowsSchema = z.array(anyObject);

interface PublishedBatch {
  readonly rows: readonly ValueObject[];
  /** When the log took them, which is their time if they have none of their own. */
  readonly stampMs: number;
  readonly cursor: string;
  /** Rows before these are missing, or these come long after rows that followed them. */
  readonly hasGap: boolean;
}

export class PublishedStreams {
  readonly #logs: Logs;
  readonly #tasks: Tasks;
  readonly #peeks = new Map<string, Promise<number | undefined>>();
  readonly #parsed = new LRUCache<string, readonly ValueObject[]>({
    maxSize: RECORD_CACHE_MAX_CHARS,
  });

  constructor(logs: Logs, tasks: Tasks) {
    this.#logs = logs;
    this.#tasks = tasks;
  }

  /** Gives the fewest copies that any of the rows has. The same batch id is appended only once. */
  async publish(
    account: string,
    stream: string,
    rows: readonly ValueObject[],
    batchId?: string,
  ): Promise<number> {
    const texts = rows.map((row) => JSON.stringify(row));
    const oversized = texts.findIndex(({ length }) => length > PUBLISHED_ROW_MAX_CHARS);
    if (oversized >= 0) {
      throw new PeercqError(
        'invalid',
        `Row ${oversized + 1} is larger than ${PUBLISHED_ROW_MAX_CHARS / 1024} KB, so none was published.`,
      );
    }

    const batch = batchId ?? randomHex(this.#tasks.random, 32);
    let copies = Number.POSITIVE_INFINITY;
    let after: string | undefined;
    for (const [sequence, part] of [...bySize(texts, ({ length }) => length)].entries()) {
      const draft = { id: keyOf('rows', batch, sequence), after, body: `[${part.join(',')}]` };
      const appended = await this.#append(logOf(account, stream), draft);
      copies = Math.min(copies, appended.copies);
      after = appended.name;
    }
    return copies;
  }

  /** The cursor from which a query that is posted now reads. */
  async end(account: string, stream: string): Promise<string> {
    return (await this.#logs.open(logOf(account, stream))).head.toString();
  }

  async *read(
    account: string,
    stream: string,
    from: string,
    signal: AbortSignal,
  ): AsyncGenerator<PublishedBatch> {
    const log = logOf(account, stream);
    let before = Cursor.parse(from);

    for await (const { record, cursor } of this.#logs.follow(log, before, signal)) {
      const { writer, stamp, previous } = record;
      const isAfterHole =
        previous > 0 && cursor.passedThrough({ writer, stamp: previous }) === undefined;
      const wasHidden = stamp < before.reach - HIDDEN_RECORD_MS * 1_000;
      before = cursor;

      yield {
        rows: this.#rowsOf(log, record),
        stampMs: Math.floor(stamp / 1_000),
        cursor: cursor.toString(),
        hasGap: isAfterHole || wasHidden,
      };
    }
  }

  /** The log's own time, if a reader at the cursor has had everything. Silence alone does not show that. */
  quietAt(account: string, stream: string, cursor: string): Promise<number | undefined> {
    const log = logOf(account, stream);
    return getOrAdd(this.#peeks, log + cursor, () =>
      this.#logs.quietAt(log, cursor).finally(() => this.#peeks.delete(log + cursor)),
    );
  }

  /** Those of the batches between two cursors that the log still has. */
  async *reread(
    account: string,
    stream: string,
    from: string | undefined,
    to: string | undefined,
    signal: AbortSignal,
  ): AsyncGenerator<Omit<PublishedBatch, 'hasGap'>, undefined> {
    const log = logOf(account, stream);
    const [start, end] = [cursorAt(from), cursorAt(to)];
    const last = Math.min(end.reach, (await attempt(this.#logs.open(log)))?.head.reach ?? 0);
    if (start.reach >= last) return;

    let given = start;
    for await (const { record, cursor } of this.#logs.follow(log, start, signal)) {
      if (end.passedThrough(record) !== undefined) {
        given = given.with(record);
        yield {
          rows: this.#rowsOf(log, record),
          stampMs: Math.floor(record.stamp / 1_000),
          cursor: given.toString(),
        };
      }
      if (cursor.reach >= last) return;
    }
  }

  /** Appending is idempotent, so it can wait out the failover of the log's owner. */
  async #append(log: RingKey, draft: NewRecord): Promise<Appended> {
    for (let tries = 1; ; tries++) {
      const appending = this.#logs.append(log, [draft]);
      const [appended] =
        (await (tries < PUBLISH_ATTEMPTS ? unlessUnavailable(appending) : appending)) ?? [];
      if (appended) return appended;
      await this.#tasks.sleep(TICK_MS);
    }
  }

  /** Queries that are given the same row objects can share their windows. */
  #rowsOf(log: RingKey, record: LogRecord): readonly ValueObject[] {
    const key = log + nameOf(record);
    const rows = this.#parsed.get(key) ?? validate(rowsSchema, JSON.parse(record.body), 'rows');
    this.#parsed.set(key, rows, { size: record.body.length });
    return rows;
  }
}

function cursorAt(text: string | undefined): Cursor {
  return text === undefined ? Cursor.START : Cursor.parse(text);
}

function logOf(account: string, stream: string): RingKey {
  return keyOf('stream', account, stream);
}

function unlessUnavailable<T>(work: Promise<T>): Promise<T | undefined> {
  return work.catch((error: unknown) =>
    error instanceof PeercqError && error.code === 'unavailable'
      ? undefined
      : Promise.reject(error),
  );
}
