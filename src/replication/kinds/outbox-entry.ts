// A stored notification, with how far its delivery has come. It is a child of its CQ's entry.
import { z } from 'zod';
import { notificationSchema } from '../../cq/notification.ts';
import type { RingKey } from '../../dht/key.ts';
import { greaterOf, type Kind } from '../entry.ts';

/** A notification goes to the account's inbox first, then down a lane for each target. */
export const INBOX_LANE = 'inbox';

const outcomeSchema = z.object({
  state: z.enum(['delivered', 'abandoned']),
  reason: z.string().optional(),
});

export type Outcome = z.infer<typeof outcomeSchema>;

const outboxSchema = z.object({
  notification: notificationSchema,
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
      inbox: eitherOf(a.inbox, b.inbox, greaterOf),
      targets,
    };
  },
};

export function ordinalText(ordinal: number): string {
  return String(ordinal).padStart(12, '0');
}

export function outboxKeyOf(cq: RingKey, ordinal: number, id: string): string {
  return `${cq}/${ordinalText(ordinal)}.${id}`;
}

/** Where it has yet to go. */
export function lanesOf({ inbox, targets }: OutboxRecord): string[] {
  const lanes = Object.keys(targets).filter((lane) => targets[lane] === null);
  return inbox ? lanes : [INBOX_LANE, ...lanes];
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
