// Drains the stored notifications of the CQs that this peer executes: at least once, and in order.

import { LRUCache } from 'lru-cache';
import type { Notification } from '../cq/targets/notification.ts';
import type { Target } from '../cq/targets/target.ts';
import type { RingKey } from '../dht/key.ts';
import type { Freezes } from '../monitors/run.ts';
import { type MoveCqs, SecondOpinion } from '../monitors/second-opinion.ts';
import { bySize, type Entry, entryOf, isOf } from '../replication/entry.ts';
import { cqKind, isLive } from '../replication/kinds/cq-entry.ts';
import {
  INBOX,
  isInLineage,
  type OutboxRecord,
  type Outcome,
  outboxKind,
} from '../replication/kinds/outbox-entry.ts';
import type { Store } from '../replication/store.ts';
import { attempt, PeercqError } from '../runtime/errors.ts';
import { Limiters } from '../runtime/limiter.ts';
import type { Tasks } from '../runtime/tasks.ts';
import type { Backlog } from './backlog.ts';
import type { Courier, DeliveryResult } from './courier.ts';
import { type AttemptResult, Delivery, type Failures } from './delivery.ts';
import { byDestination } from './destinations.ts';
import { type Inbox, withCursor } from './inbox.ts';
import {
  BACKLOG_MAX,
  DELIVERIES_AT_ONCE_PER_TARGET,
  GIVE_UP_AFTER_MS,
  RETRY_MIN_MS,
  TARGET_OPINION_GAP_MAX_MS,
  TARGET_OPINIONS_MAX,
} from './limits.ts';

interface Sender {
  readonly targets: readonly Target[];
}

/** The CQs that this peer executes. */
export interface Senders {
  readonly claimed: ReadonlyMap<RingKey, Sender>;
  /** Its newest notifications are on this peer's disk, but perhaps not yet on any other. */
  isCommitting(cq: RingKey): boolean;
}

export interface TargetTrials {
  /** Has other peers try to deliver the notification. Gives nothing if none of them succeeds. */
  tryTarget(
    cq: RingKey,
    destination: string,
    target: Target,
    notification: Notification,
  ): Promise<MoveCqs | undefined>;
}

interface Parts {
  readonly tasks: Tasks;
  readonly store: Store;
  readonly backlog: Backlog;
  readonly executions: Senders;
  readonly freezes: Freezes;
  /** Resolves once the entries are on this peer's disk and its CQ's list. */
  save(entries: readonly Entry[]): Promise<true>;
  readonly inbox: Inbox;
  readonly courier: Courier;
  readonly trials: TargetTrials;
  /** Aborts when this peer ends. */
  readonly halted: AbortSignal;
}

export class Outbox {
  /** Attempts at targets since this peer started. */
  readonly outcomes = { delivered: 0, failed: 0, rejected: 0 };
  readonly #parts: Parts;
  /** Those under way, by CQ and destination. */
  readonly #deliveries = new Map<string, Delivery>();
  readonly #trimming = new WeakSet<Delivery>();
  /** These two are by URL, since many CQs may notify one target. */
  readonly #limiters: Limiters;
  readonly #opinions = new LRUCache<string, SecondOpinion>({
    maxSize: TARGET_OPINIONS_MAX,
    sizeCalculation: () => 1,
  });

  constructor(parts: Parts) {
    this.#parts = parts;
    this.#limiters = new Limiters({ atOnce: DELIVERIES_AT_ONCE_PER_TARGET }, parts.tasks);
  }

  failuresAt(cq: RingKey, destination: string): Failures | undefined {
    return this.#deliveries.get(`${cq} ${destination}`)?.failures;
  }

  /** Call this whenever a CQ may have something to send. */
  wake(cq: RingKey): void {
    for (const destination of this.#parts.backlog.destinationsOf(cq)) {
      const delivery = this.#deliveries.get(`${cq} ${destination}`);
      delivery?.wake();
      void this.#parts.tasks.run(() =>
        delivery ? this.#trim(cq, destination, delivery) : this.#start(cq, destination),
      );
    }
  }

  /** Resolves once the attempts under way have ended, and their outcomes are stored. */
  async idle(): Promise<void> {
    await Promise.all(Array.from(this.#deliveries.values(), (delivery) => delivery.attempt));
  }

  #start(cq: RingKey, destination: string): Promise<void> {
    const name = `${cq} ${destination}`;
    const delivery = new Delivery();
    this.#deliveries.set(name, delivery);

    return delivery.run(
      this.#parts.tasks,
      () => this.#attempt(cq, destination, delivery.failures !== undefined),
      () => this.#deliveries.delete(name),
    );
  }

  /** The CQ's execution, or nothing if it has moved or ended. Call it again after every wait. */
  async #senderOf(cq: RingKey): Promise<Sender | undefined> {
    await this.#parts.freezes.confirmed();
    return this.#parts.executions.claimed.get(cq);
  }

  async #attempt(cq: RingKey, destination: string, isRetry: boolean): Promise<AttemptResult> {
    try {
      const sender = await this.#senderOf(cq);
      if (!sender) return 'idle';
      return await (destination === INBOX
        ? this.#appendToInbox(cq)
        : this.#send(cq, destination, sender, isRetry));
    } catch (error) {
      if (error instanceof PeercqError) return { failed: error.message };
      throw error;
    }
  }

  async #appendToInbox(cq: RingKey): Promise<AttemptResult> {
    const { store, executions, inbox, save } = this.#parts;
    const [batch = []] = bySize(this.#sendable(cq, INBOX), ({ size }) => size);
    const [first] = batch;
    const head = store.get(cqKind, cq);
    if (!first || !isLive(head) || executions.isCommitting(cq)) return 'idle';

    const before = store.keys({ from: `${cq}/0`, to: first.key }).at(-1);
    const after = before && store.get(outboxKind, before)?.inbox?.name;
    const notifications = batch.map(({ value }) => value.notification);
    const appended = await inbox.append(head.signed.account, notifications, after);
    const places = appended.map(({ name, cursor }) => ({ name, cursor }));

    await save(
      batch.map(({ key, value: { notification, term, targets } }, at) =>
        entryOf(outboxKind, key, { notification, term, inbox: places[at], targets }),
      ),
    );
    return 'advanced';
  }

  /** Delivers the oldest notification that a target has not had. */
  async #send(
    cq: RingKey,
    destination: string,
    sender: Sender,
    isRetry: boolean,
  ): Promise<AttemptResult> {
    const waiting = this.#parts.backlog.waitingFor(cq, destination);
    const [oldest] = this.#sendable(cq, destination);
    if (!oldest?.value.inbox) return 'idle';

    const target = byDestination(sender.targets).get(destination);
    if (!target)
      return this.#abandon(cq, destination, waiting, 'The target was removed from the CQ.');

    const notification = withCursor(oldest.value.notification, oldest.value.inbox.cursor);
    const result = await this.#deliver(cq, target, notification);
    if (!result) return 'idle';

    this.outcomes[result.kind]++;
    const delivered = (): Promise<AttemptResult> =>
      this.#settle(cq, destination, [oldest.key], { state: 'delivered' });
    if (result.kind === 'delivered') return delivered();
    if (result.kind === 'rejected')
      return this.#abandon(cq, destination, [oldest.key], result.reason);

    // One failure may be a brief fault of the target. A second may be this peer's own.
    if (result.unreachable && isRetry) {
      const { tasks, trials } = this.#parts;
      const { url } = target;
      const opinion =
        this.#opinions.get(url) ?? new SecondOpinion(tasks, TARGET_OPINION_GAP_MAX_MS);
      this.#opinions.set(url, opinion);

      // The other peer's trial was a real delivery. The target's other CQs may now ask at once.
      const recordTrial = async (): Promise<boolean> => {
        this.#opinions.delete(url);
        await delivered();
        return true;
      };
      const trial = (): Promise<MoveCqs | undefined> =>
        trials.tryTarget(cq, destination, target, notification);
      if (await opinion.seek(trial, recordTrial)) return 'advanced';
    }

    if (this.#parts.tasks.clock.now() - Date.parse(notification.time) > GIVE_UP_AFTER_MS) {
      await this.#abandon(cq, destination, [oldest.key], `It waited too long. ${result.reason}`);
    }
    return { failed: result.reason };
  }

  /** Runs beside the delivery, which may be stuck in a slow attempt or a long Retry-After. */
  async #trim(cq: RingKey, destination: string, delivery: Delivery): Promise<void> {
    const waiting = this.#parts.backlog.waitingFor(cq, destination);
    if (destination === INBOX || this.#trimming.has(delivery) || waiting.length <= BACKLOG_MAX)
      return;

    this.#trimming.add(delivery);
    try {
      await this.#abandon(
        cq,
        destination,
        waiting.slice(0, -BACKLOG_MAX),
        'Too many were waiting.',
      );
    } finally {
      this.#trimming.delete(delivery);
    }
  }

  #abandon(
    cq: RingKey,
    destination: string,
    keys: readonly string[],
    reason: string,
  ): Promise<AttemptResult> {
    this.#parts.tasks.log.warn({ key: cq }, `A notification was not delivered. ${reason}`);
    return this.#settle(cq, destination, keys, { state: 'abandoned', reason });
  }

  /** Stores the outcome for as many of the notifications as fit one write. */
  async #settle(
    cq: RingKey,
    destination: string,
    keys: readonly string[],
    outcome: Outcome,
  ): Promise<AttemptResult> {
    const { save, tasks } = this.#parts;
    const [batch = []] = bySize(this.#records(keys), ({ size }) => size);
    const marked = batch.map(({ key, value }) =>
      entryOf(outboxKind, key, { ...value, targets: { ...value.targets, [destination]: outcome } }),
    );

    // A full disk is no reason to send the same notification again and again.
    while (marked.length > 0 && !(await attempt(save(marked))) && (await this.#senderOf(cq))) {
      await tasks.sleep(RETRY_MIN_MS);
    }
    return 'advanced';
  }

  #deliver(
    cq: RingKey,
    target: Target,
    notification: Notification,
  ): Promise<DeliveryResult | undefined> {
    const { courier, halted } = this.#parts;
    const limiter = this.#limiters.for(target.url);
    return limiter.run(async () => {
      if (!(await this.#senderOf(cq))) return undefined;

      const result = await courier.deliver(target, notification, halted);
      if (result.kind === 'failed' && result.retryAfterMs) limiter.pause(result.retryAfterMs);
      return result;
    });
  }

  /** Leaves out notifications outside the state's lineage, which are made again from the same input. */
  *#sendable(cq: RingKey, destination: string): Generator<Entry<OutboxRecord>> {
    const { store, backlog } = this.#parts;
    const head = store.get(cqKind, cq);
    const lineage = isLive(head) ? head.state?.lineage : undefined;

    for (const entry of this.#records(backlog.waitingFor(cq, destination))) {
      if (entry.value.inbox || isInLineage(lineage, entry.key.slice(cq.length + 1))) yield entry;
    }
  }

  *#records(keys: readonly string[]): Generator<Entry<OutboxRecord>> {
    for (const entry of this.#parts.store.entries(keys)) if (isOf(outboxKind, entry)) yield entry;
  }
}
