// An account's notifications as one replicated log, which subscribers follow from any peer.
import { LRUCache } from 'lru-cache';
import {
  type Notification,
  notificationSchema,
  type StoredNotification,
} from '../cq/targets/notification.ts';
import { keyOf, type RingKey } from '../dht/key.ts';
import { bySize } from '../replication/entry.ts';
import { Cursor } from '../replication/log/cursor.ts';
import type { Appended } from '../replication/log/hosted-log.ts';
import type { Logs } from '../replication/log/logs.ts';
import type { NewRecord } from '../replication/log/record.ts';
import { batched } from '../runtime/batcher.ts';
import { groupBy } from '../runtime/collections.ts';
import { attempt, PeercqError } from '../runtime/errors.ts';
import type { Tasks } from '../runtime/tasks.ts';
import { APPENDS_PER_BATCH, RECENT_NOTIFICATIONS, SUBSCRIPTION_IDS_MAX } from './limits.ts';

interface Append {
  readonly account: string;
  readonly drafts: readonly NewRecord[];
  readonly size: number;
}

export interface Following extends AsyncIterable<Notification> {
  /** Where it began: resume from here if the connection breaks before the first notification. */
  readonly cursor: string;
  /** Set when notifications after the given cursor are no longer kept. */
  readonly warning?: string;
}

export class Inbox {
  readonly #logs: Logs;
  readonly #append: (append: Append) => Promise<Appended[]>;

  constructor(logs: Logs, tasks: Tasks) {
    this.#logs = logs;
    this.#append = batched(tasks, APPENDS_PER_BATCH, (appends) => this.#appendAll(appends));
  }

  /** For the notifications of one CQ, in order. `after` names the record of the one before them. */
  append(
    account: string,
    notifications: readonly StoredNotification[],
    after?: string,
  ): Promise<Appended[]> {
    const drafts = notifications.map((notification, at) => ({
      id: notification.id,
      after: at === 0 ? after : undefined,
      body: JSON.stringify(notification),
    }));
    const size = drafts.reduce((sum, { body }) => sum + body.length, 0);
    return this.#append({ account, drafts, size });
  }

  /** `from` is `start`, `recent` for the last few, a cursor, or nothing for now. */
  async follow(
    account: string,
    from: string | undefined,
    isWanted: (notification: StoredNotification) => boolean,
    signal: AbortSignal,
  ): Promise<Following> {
    const log = inboxKeyOf(account);
    const asked =
      from === undefined || from === 'start' || from === 'recent' ? undefined : Cursor.parse(from);
    const { head, floor } = await this.#logs.open(
      log,
      from === 'recent' ? RECENT_NOTIFICATIONS : 0,
    );
    const start = asked ?? (from === 'start' ? Cursor.START : head);
    const records = this.#logs.follow(log, start, signal);

    return {
      cursor: start.toString(),
      warning:
        asked && asked.reach < floor
          ? 'The cursor is older than the oldest notification kept, so some may be missing.'
          : undefined,

      async *[Symbol.asyncIterator](): AsyncGenerator<Notification> {
        // The cursor finds duplicates only where one holder has both, which a partition can prevent.
        const seen = new LRUCache<string, true>({ max: SUBSCRIPTION_IDS_MAX });

        for await (const { record, cursor } of records) {
          // A newer peer may write a kind of notification that this one cannot show.
          const notification = notificationSchema.safeParse(JSON.parse(record.body)).data;
          if (!notification || seen.has(record.id) || !isWanted(notification)) continue;

          seen.set(record.id, true);
          yield withCursor(notification, cursor.toString());
        }
      },
    };
  }

  async #appendAll(appends: readonly Append[]): Promise<(append: Append) => Appended[]> {
    const results = new Map<Append, Appended[]>();
    const send = async (account: string, batch: readonly Append[]): Promise<void> => {
      const drafts = batch.flatMap((append) => append.drafts);
      const appended = await attempt(this.#logs.append(inboxKeyOf(account), drafts));
      if (!appended) return;

      for (const append of batch) results.set(append, appended.splice(0, append.drafts.length));
    };

    await Promise.all(
      [...groupBy(appends, ({ account }) => account)].flatMap(([account, own]) =>
        Array.from(
          bySize(own, ({ size }) => size),
          (batch) => send(account, batch),
        ),
      ),
    );
    return (append) => {
      const result = results.get(append);
      if (result) return result;
      throw new PeercqError('unavailable', "No peer that holds the account's inbox answered.");
    };
  }
}

/** A literal that starts with a spread and adds a key gets a hidden class of its own each time. */
export function withCursor(notification: StoredNotification, cursor: string): Notification {
  return Object.assign({}, notification, { cursor });
}

function inboxKeyOf(account: string): RingKey {
  return keyOf('inbox', account);
}
