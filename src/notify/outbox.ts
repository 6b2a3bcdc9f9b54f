// Drains the stored notifications of the CQs that this peer executes: at least once, and in order.
import type { Notification } from '../cq/targets/notification.ts';
import type { Target } from '../cq/targets/target.ts';
import type { RingKey } from '../dht/key.ts';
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
import { byDestination } from './destinations.ts';
import { type Inbox, withCursor } from './inbox.ts';
import {
  BACKLOG_MAX,
  DELIVERIES_AT_ONCE_PER_TARGET,
  GIVE_UP_AFTER_MS,
  RETRY_MAX_MS,
  RETRY_MIN_MS,
} from './limits.ts';

/** A CQ that this peer executes. */
export interface Sender {
  readonly targets: readonly Target[];
  /** Its newest notification is on this disk, but perhaps not yet on the others. */
  readonly isCommitting: boolean;
}

interface OutboxParts {
  readonly store: Store;
  readonly backlog: Backlog;
  readonly inbox: Inbox;
  readonly courier: Courier;
  readonly tasks: Tasks;
  /** Nothing, once the CQ has moved or ended. It is asked again before every attempt. */
  senderOf(cq: RingKey): Promise<Sender | undefined>;
  /** Resolves once the entries are on this peer's disk and its CQ's list. */
  save(entries: readonly Entry[]): Promise<true>;
  /** Has other peers try. If one succeeds, gives a way to hand the CQ over to it. */
  secondOpinion(
    cq: RingKey,
    destination: string,
    target: Target,
    notification: Notification,
  ): Promise<(() => Promise<void>) | undefined>;
}

export interface Attempts {
  readonly count: number;
  readonly reason: string;
  /** Monotonic time of the first. */
  readonly since: number;
}

/** How one turn of a destination ended. */
type Turn = 'moved-on' | 'idle' | { readonly failed: string };

interface Lane {
  turn?: Promise<Turn>;
  attempts?: Attempts;
  /** There was news during this turn, so the destination looks again before it rests. */
  isWoken: boolean;
  isTrimming?: boolean;
}

export class Outbox {
  /** Attempts at targets since this peer started, by outcome. */
  readonly deliveries = { delivered: 0, failed: 0, rejected: 0 };
  readonly #parts: OutboxParts;
  readonly #targets: Limiters;
  readonly #closing = new AbortController();
  /** The destinations being drained, by CQ and destination. */
  readonly #destinations = new Map<string, Lane>();

  constructor(parts: OutboxParts) {
    this.#parts = parts;
    this.#targets = new Limiters({ atOnce: DELIVERIES_AT_ONCE_PER_TARGET }, parts.tasks);
  }

  /** The failed attempts at the oldest notification in a destination. */
  attemptsAt(cq: RingKey, destination: string): Attempts | undefined {
    return this.#destinations.get(`${cq} ${destination}`)?.attempts;
  }

  /** Call this whenever a CQ may have something to send. */
  wake(cq: RingKey): void {
    for (const destination of this.#parts.backlog.destinationsOf(cq)) {
      const draining = this.#destinations.get(`${cq} ${destination}`);
      if (draining) draining.isWoken = true;
      void this.#parts.tasks.run(() =>
        draining ? this.#trim(cq, destination, draining) : this.#drain(cq, destination),
      );
    }
  }

  /** Resolves once the attempts under way have ended, and their outcomes are stored. */
  async idle(): Promise<void> {
    await Promise.all(Array.from(this.#destinations.values(), ({ turn }) => turn));
  }

  close(): void {
    this.#closing.abort();
  }

  async #drain(cq: RingKey, destination: string): Promise<void> {
    const { tasks } = this.#parts;
    const state: Lane = { isWoken: false };
    this.#destinations.set(`${cq} ${destination}`, state);

    try {
      for (;;) {
        state.isWoken = false;
        state.turn = this.#takeTurn(cq, destination, state.attempts);
        const turn = await state.turn;
        if (turn === 'idle' && !state.isWoken) return;
        if (typeof turn === 'string') {
          state.attempts = undefined;
          continue;
        }

        const now = tasks.clock.monotonic();
        const { count = 0, since = now } = state.attempts ?? {};
        state.attempts = { count: count + 1, reason: turn.failed, since };
        await tasks.sleep(Math.min(Math.max((now - since) / 4, RETRY_MIN_MS), RETRY_MAX_MS));
      }
    } finally {
      this.#destinations.delete(`${cq} ${destination}`);
    }
  }

  async #takeTurn(cq: RingKey, destination: string, attempts: Attempts | undefined): Promise<Turn> {
    try {
      const sender = await this.#parts.senderOf(cq);
      if (!sender) return 'idle';
      return await (destination === INBOX
        ? this.#file(cq, sender)
        : this.#send(cq, destination, sender, attempts));
    } catch (error) {
      if (error instanceof PeercqError) return { failed: error.message };
      throw error;
    }
  }

  /** Appends to the account's inbox. */
  async #file(cq: RingKey, sender: Sender): Promise<Turn> {
    const { store, inbox, save } = this.#parts;
    const [batch = []] = bySize(this.#sendable(cq, INBOX), ({ size }) => size);
    const [first] = batch;
    const owning = store.get(cqKind, cq);
    if (!first || !isLive(owning) || sender.isCommitting) return 'idle';

    const before = store.keys({ from: `${cq}/0`, to: first.key }).at(-1);
    const after = before && store.get(outboxKind, before)?.inbox?.name;
    const notifications = batch.map(({ value }) => value.notification);
    const appended = await inbox.append(owning.signed.account, notifications, after);
    const places = appended.map(({ name, cursor }) => ({ name, cursor }));

    await save(
      batch.map(({ key, value: { notification, term, targets } }, at) =>
        entryOf(outboxKind, key, { notification, term, inbox: places[at], targets }),
      ),
    );
    return 'moved-on';
  }

  /** Delivers the oldest notification that a target has not had. */
  async #send(
    cq: RingKey,
    destination: string,
    sender: Sender,
    attempts: Attempts | undefined,
  ): Promise<Turn> {
    const waiting = this.#parts.backlog.waitingFor(cq, destination);
    const [oldest] = this.#sendable(cq, destination);
    if (!oldest?.value.inbox) return 'idle';

    const target = byDestination(sender.targets).get(destination);
    if (!target)
      return this.#abandon(cq, destination, waiting, 'The target was removed from the CQ.');

    const notification = withCursor(oldest.value.notification, oldest.value.inbox.cursor);
    const result = await this.#deliver(cq, target, notification);
    if (!result) return 'idle';

    this.deliveries[result.kind]++;
    const delivered = (): Promise<Turn> =>
      this.#settle(cq, destination, [oldest.key], { state: 'delivered' });
    if (result.kind === 'delivered') return delivered();
    if (result.kind === 'rejected')
      return this.#abandon(cq, destination, [oldest.key], result.reason);

    // One failure may be a blink of the target. A second may be this peer's own fault.
    if (result.unreachable && attempts) {
      const handOver = await this.#parts.secondOpinion(cq, destination, target, notification);
      if (handOver) return delivered().finally(handOver);
    }

    if (this.#parts.tasks.clock.now() - Date.parse(notification.time) > GIVE_UP_AFTER_MS) {
      await this.#abandon(cq, destination, [oldest.key], `It waited too long. ${result.reason}`);
    }
    return { failed: result.reason };
  }

  /** Runs beside the destination, which may be stuck in a slow attempt or a long Retry-After. */
  async #trim(cq: RingKey, destination: string, state: Lane): Promise<void> {
    const waiting = this.#parts.backlog.waitingFor(cq, destination);
    if (destination === INBOX || state.isTrimming || waiting.length <= BACKLOG_MAX) return;

    state.isTrimming = true;
    try {
      await this.#abandon(
        cq,
        destination,
        waiting.slice(0, -BACKLOG_MAX),
        'Too many were waiting.',
      );
    } finally {
      state.isTrimming = false;
    }
  }

  #abandon(
    cq: RingKey,
    destination: string,
    keys: readonly string[],
    reason: string,
  ): Promise<Turn> {
    this.#parts.tasks.log.warn({ key: cq }, `A notification was not delivered. ${reason}`);
    return this.#settle(cq, destination, keys, { state: 'abandoned', reason });
  }

  /** Marks as many as fit one write. */
  async #settle(
    cq: RingKey,
    destination: string,
    keys: readonly string[],
    outcome: Outcome,
  ): Promise<Turn> {
    const { save, senderOf, tasks } = this.#parts;
    const [batch = []] = bySize(this.#records(keys), ({ size }) => size);
    const marked = batch.map(({ key, value }) =>
      entryOf(outboxKind, key, { ...value, targets: { ...value.targets, [destination]: outcome } }),
    );

    // A full disk is no reason to send the same notification again and again.
    while (marked.length > 0 && !(await attempt(save(marked))) && (await senderOf(cq))) {
      await tasks.sleep(RETRY_MIN_MS);
    }
    return 'moved-on';
  }

  #deliver(
    cq: RingKey,
    target: Target,
    notification: Notification,
  ): Promise<DeliveryResult | undefined> {
    const { courier, senderOf } = this.#parts;
    const limiter = this.#targets.for(target.url);
    return limiter.run(async () => {
      if (!(await senderOf(cq))) return undefined;

      const result = await courier.deliver(target, notification, this.#closing.signal);
      if (result.kind === 'failed' && result.retryAfterMs) limiter.pause(result.retryAfterMs);
      return result;
    });
  }

  /** Leaves out what a step stored without its state, since that is made again from the same input. */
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
