// A stored notification, with how far its delivery has come. It is a child of its CQ's entry.
import { z } from 'zod';
import { notificationSchema } from '../../cq/targets/notification.ts';
import { KEY_DIGITS, type RingKey } from '../../dht/key.ts';
import { greaterOf, isOf, type Kind, type Sweep } from '../entry.ts';
import { DRAINED_SPANS_MAX } from '../limits.ts';

/** A notification goes to this destination, the account's inbox, before it goes to any target. */
export const INBOX = 'inbox';

const outcomeSchema = z.object({
  state: z.enum(['delivered', 'abandoned']),
  reason: z.string().optional(),
});

export type Outcome = z.infer<typeof outcomeSchema>;

const outboxSchema = z.object({
  notification: notificationSchema,
  /** The id of the run that stored it. Two sides of a partition use the same ordinals. */
  term: z.string(),
  /** Its record in the inbox, once it has one. */
  inbox: z.object({ name: z.string(), cursor: z.string() }).optional(),
  /** By destination. Null until there is an outcome. */
  targets: z.record(z.string(), outcomeSchema.nullable()),
});

export type OutboxRecord = z.infer<typeof outboxSchema>;

export const outboxKind: Kind<OutboxRecord> = {
  name: 'outbox',
  schema: outboxSchema,

  merge(a, b) {
    const targets = { ...a.targets, ...b.targets };
    for (const destination of Object.keys(targets)) {
      targets[destination] =
        eitherOf(a.targets[destination], b.targets[destination], betterOf) ?? null;
    }
    return {
      notification: greaterOf(a.notification, b.notification),
      term: greaterOf(a.term, b.term),
      inbox: eitherOf(a.inbox, b.inbox, greaterOf),
      targets,
    };
  },
};

/**
 * The notifications that have been delivered and deleted, as spans of ordinals for each run id.
 * Without this, a replica that was away while they were pending would bring them back, and they
 * would all be sent again.
 */
export const drainedSchema = z.array(
  z.object({ term: z.string(), from: z.int(), through: z.int() }),
);

export type Drained = z.infer<typeof drainedSchema>;

export function drainedSweep(drained: Drained): Sweep {
  return {
    from: ordinalText(0),
    to: ordinalText(Math.max(...drained.map(({ through }) => through)) + 1),
    spares(name, read) {
      const child = read();
      const ordinal = Number.parseInt(name, 10);
      const runId = isOf(outboxKind, child) ? child.value.term : undefined;
      return !drained.some(
        (span) => span.term === runId && span.from <= ordinal && ordinal <= span.through,
      );
    },
  };
}

export function withDrained(
  drained: Drained | undefined,
  key: string,
  { term: runId }: OutboxRecord,
): Drained {
  const ordinal = ordinalIn(key);
  const extended = drained?.find((span) => span.term === runId && span.through === ordinal - 1);
  const others = drained?.filter((span) => span !== extended) ?? [];
  return [...others, { term: runId, from: extended?.from ?? ordinal, through: ordinal }].slice(
    -DRAINED_SPANS_MAX,
  );
}

/**
 * For a CQ that can replay its input: the ids of the runs that its state descends from, each with
 * its last ordinal. A dying executor may have stored notifications beyond that ordinal. They are
 * never sent, since its successor makes them again from the same input.
 */
export const lineageSchema = z.array(z.object({ term: z.string(), through: z.int() }));

export type Lineage = z.infer<typeof lineageSchema>;

/** Only a replayable notification has a run id in its name. All others are in every lineage. */
export function isInLineage(lineage: Lineage | undefined, name: string): boolean {
  const [ordinal, , runId] = name.split('.');
  return (
    runId === undefined ||
    (lineage ?? []).some((run) => run.term === runId && Number(ordinal) <= run.through)
  );
}

/** Deletes notifications outside the lineage. Those in the inbox have been seen, so they are kept. */
export function supersededSweep(lineage: Lineage, ordinal: number): Sweep {
  return {
    from: ordinalText(0),
    to: ordinalText(ordinal + 1),
    spares(name, read) {
      const child = isInLineage(lineage, name) ? undefined : read();
      return !isOf(outboxKind, child) || child.value.inbox !== undefined;
    },
  };
}

export function ordinalText(ordinal: number): string {
  return String(ordinal).padStart(12, '0');
}

export function outboxKeyOf(
  cq: RingKey,
  ordinal: number,
  id: string,
  replayableRunId?: string,
): string {
  return `${cq}/${ordinalText(ordinal)}.${id}${replayableRunId ? `.${replayableRunId}` : ''}`;
}

/** Where it has yet to go. */
export function destinationsOf({ inbox, targets }: OutboxRecord): string[] {
  const destinations = Object.keys(targets).filter((destination) => targets[destination] === null);
  return inbox ? destinations : [INBOX, ...destinations];
}

function ordinalIn(key: string): number {
  return Number.parseInt(key.slice(KEY_DIGITS + 1), 10);
}

function betterOf(a: Outcome, b: Outcome): Outcome {
  if (a.state === b.state) return greaterOf(a, b);
  return a.state === 'delivered' ? a : b;
}

function eitherOf<T>(
  a: T | null | undefined,
  b: T | null | undefined,
  choose: (a: T, b: T) => T,
): T | undefined {
  return a && b ? choose(a, b) : (a ?? b ?? undefined);
}
