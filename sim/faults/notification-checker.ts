// Guarantees 3 and 4: follows every notification from the first disk to each subscriber and target.
import type { Notification } from '../../src/cq/targets/notification.ts';
import { getOrAdd } from '../../src/runtime/collections.ts';
import type { Host } from '../world/host.ts';
import type { Stored } from '../world/stored.ts';
import { type FaultContext, shortId } from './context.ts';

/** How long after a split its effects can still decide the order of two notifications. */
const SPLIT_EFFECT_MS = 15_000;

interface Tracked {
  readonly name: string;
  readonly value: string | undefined;
  /** The ring key of its CQ, and its place in that CQ's order. */
  readonly family: string;
  readonly ordinal: number;
  readonly storedAt: number;
  /** The ids of the same CQ that were ever on the disk where this one was first stored. */
  readonly known: ReadonlySet<string>;
  /** The peers on whose disks it has been. */
  readonly outboxes: Set<string>;
  readonly inboxes: Set<string>;
  content?: string;
}

/** What one subscriber or target has been given. */
export class Receiver {
  readonly label: string;
  readonly notifications = new Map<string, Notification>();
  /** For each id, the connection over which it first came. */
  readonly connections = new Map<string, number>();

  constructor(label: string) {
    this.label = label;
  }
}

export class NotificationChecker {
  readonly #context: FaultContext;
  readonly #tracked = new Map<string, Tracked>();

  constructor(context: FaultContext) {
    this.#context = context;
  }

  get count(): number {
    return this.#tracked.size;
  }

  stored(host: Host, key: string, stored: Stored): void {
    if (stored.kind === 'inbox') this.#tracked.get(stored.id)?.inboxes.add(host.id);
    if (stored.kind !== 'outbox') return;

    const { id, name, kind, value } = stored.notification;
    const [family = '', position = ''] = key.split('/');
    const tracked = getOrAdd(this.#tracked, id, (): Tracked => {
      this.#context.note(
        `  ${host.name} stores ${kind} ${shortId(id)}, number ${Number.parseInt(position, 10)} of ${name}`,
      );
      const known = [...this.#tracked].filter(
        ([, other]) => other.family === family && other.outboxes.has(host.id),
      );
      return {
        name,
        value,
        family,
        ordinal: Number.parseInt(position, 10),
        storedAt: this.#context.now,
        known: new Set(known.map(([otherId]) => otherId)),
        outboxes: new Set(),
        inboxes: new Set(),
      };
    });
    tracked.outboxes.add(host.id);
  }

  /** `connection` is absent for a target, which may get repeats. */
  received(receiver: Receiver, notification: Notification, connection?: number): void {
    const context = this.#context;
    const { id, kind, cq, previous, value, rows } = notification;
    const tracked = this.#tracked.get(id);
    if (!tracked) {
      context.violate(
        '3',
        `${shortId(id)} reached ${receiver.label} before any peer had stored it.`,
      );
      return;
    }

    const content = JSON.stringify([cq, kind, previous, value, rows]);
    tracked.content ??= content;
    if (tracked.content !== content)
      context.violate('3', `The id ${shortId(id)} was used for two different events.`);

    const wasSplit = context.splitUntil > tracked.storedAt - SPLIT_EFFECT_MS;
    if (receiver.notifications.has(id)) {
      // A new connection resumes from its cursor alone, which after a partition or a lost disk may
      // not cover all that the subscriber has seen.
      const isExcused =
        connection !== receiver.connections.get(id) && (wasSplit || context.hasLostDisk);
      if (connection !== undefined && !isExcused)
        context.violate('3', `${receiver.label} saw ${shortId(id)} twice.`);
      return;
    }

    const overtaker = [...receiver.notifications.keys()].find((seen) => {
      const other = this.#tracked.get(seen);
      return other?.known.has(id) && other.ordinal > tracked.ordinal;
    });
    if (overtaker && !wasSplit) {
      context.violate(
        '3',
        `${receiver.label} saw ${shortId(id)} after its successor ${shortId(overtaker)}.`,
      );
    }

    receiver.notifications.set(id, notification);
    if (connection !== undefined) receiver.connections.set(id, connection);
  }

  /** Every stored notification must have arrived, unless its CQ was ended or all its copies were lost. */
  checkDelivered(receiver: Receiver, isOwed: (name: string) => boolean): void {
    for (const [id, tracked] of this.#tracked) {
      if (receiver.notifications.has(id) || !isOwed(tracked.name) || this.#isLost(tracked))
        continue;
      this.#context.violate(
        '3',
        `${shortId(id)} of ${tracked.name} was stored, but never reached ${receiver.label}.`,
      );
    }
  }

  /** Whether the receiver has a report of the value that no later firing of its CQ has overtaken. */
  isLatestReport(receiver: Receiver, name: string, value: string): boolean {
    const firings = [...this.#tracked].filter(
      ([, one]) => one.name === name && one.value !== undefined && !this.#isLost(one),
    );

    return [...receiver.notifications.keys()].some((id) => {
      const told = this.#tracked.get(id);
      if (told?.name !== name || told.value !== value) return false;
      return !firings.some(
        ([, other]) => other.family === told.family && other.ordinal > told.ordinal,
      );
    });
  }

  /** Whether a notification of the value was lost with the only disks that held it. */
  wasLost(name: string, value: string): boolean {
    return [...this.#tracked.values()].some(
      (one) =>
        one.name === name && one.value === value && one.inboxes.size > 0 && this.#isLost(one),
    );
  }

  #isLost({ outboxes, inboxes }: Tracked): boolean {
    return [outboxes, inboxes].some(
      (holders) => holders.size > 0 && !this.#context.hosts.some(({ id }) => holders.has(id)),
    );
  }
}
