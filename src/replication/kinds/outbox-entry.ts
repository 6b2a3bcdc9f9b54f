// A stored notification, with how far its delivery has come. It is a child of its CQ's entry.
import { z } from 'zod';
import { notificationSchema } from '../../cq/targets/notification.ts';
import { KEY_DIGITS, type RingKey } from '../../dht/key.ts';
import { greaterOf, isOf, type Kind, type Sweep } from '../entry.ts';
import { DRAINED_RUNS_MAX } from '../limits.ts';

/** A notification goes to the account's inbox first, then down a lane for each target. */
export const INBOX_LANE = 'inbox';

const outcomeSchema = z.object({
  state: z.enum(['delivered', 'abandoned']),
  reason: z.string().optional(),
});

export type Outcome = z.infer<typeof outcomeSchema>;

const outboxSchema = z.object({
  notification: notificationSchema,
  /** Names the run of an executor that stored it. Two sides of a partition use the same ordinals. */
  term: z.string(),
  /** Its record in the inbox, once it has one. */
  inbox: z.object({ name: z.string(), cursor: z.string() }).optional(),
  /** By a hash of each target's URL. Null until there is an outcome. */
  targets: z.record(z.string(), outcomeSchema.nullable()),
});

export type OutboxRecord = z.infer<typeof outboxSchema>;

export const outboxKind: Kind<OutboxRecord> = {
  name: 'outbox',
  schema: outboxSchema,

  merge(a, b) {
    const targets = { ...a.targets, ...b.targets };
    for (const lane of Object.keys(targets)) {
      targets[lane] = eitherOf(a.targets[lane], b.targets[lane], betterOf) ?? null;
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
 * Runs of notifications that have gone everywhere and been deleted. Without this, a replica that
 * was away while they were pending would bring them back, and they would all be sent again.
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
      const term = isOf(outboxKind, child) ? child.value.term : undefined;
      return !drained.some(
        (run) => run.term === term && run.from <= ordinal && ordinal <= run.through,
      );
    },
  };
}

export function withDrained(
  drained: Drained | undefined,
  key: string,
  { term }: OutboxRecord,
): Drained {
  const ordinal = ordinalIn(key);
  const extended = drained?.find((run) => run.term === term && run.through === ordinal - 1);
  const others = drained?.filter((run) => run !== extended) ?? [];
  return [...others, { term, from: extended?.from ?? ordinal, through: ordinal }].slice(
    -DRAINED_RUNS_MAX,
  );
}

/**
 * For a CQ that can replay its input: the terms that its state descends from, each with its last
 * ordinal. What an executor stored beyond that, as it died, its successor makes again.
 */
export const lineageSchema = z.array(z.object({ term: z.string(), through: z.int() }));

export type Lineage = z.infer<typeof lineageSchema>;

/** Only a replayable notification has its term in its name, and only such a one can be outside. */
export function isInLineage(lineage: Lineage | undefined, name: string): boolean {
  const [ordinal, , term] = name.split('.');
  return (
    term === undefined ||
    (lineage ?? []).some((one) => one.term === term && Number(ordinal) <= one.through)
  );
}

/** Spares what is already in the inbox, as after a partition: that has been seen, and must be finished. */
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
  replayableIn?: string,
): string {
  return `${cq}/${ordinalText(ordinal)}.${id}${replayableIn ? `.${replayableIn}` : ''}`;
}

/** Where it has yet to go. */
export function lanesOf({ inbox, targets }: OutboxRecord): string[] {
  const lanes = Object.keys(targets).filter((lane) => targets[lane] === null);
  return inbox ? lanes : [INBOX_LANE, ...lanes];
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
