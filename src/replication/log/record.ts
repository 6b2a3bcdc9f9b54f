// The entries of a replicated log: records, and a head that says how many have been trimmed.
import { z } from 'zod';
import type { RingKey } from '../../dht/key.ts';
import { greaterOf, type Kind } from '../entry.ts';

/**
 * Whichever peer owns a log numbers its records. A log outlives its owners, and has two during a
 * partition, so a peer takes a new `writer` id at each start, and never reuses another's numbers.
 */
const positionSchema = z.object({
  writer: z.string().regex(/^[0-9a-f]{8}$/),
  /** A hybrid clock: microseconds, but always above every stamp that the writer has seen. */
  stamp: z.int(),
  /** The stamp of this writer's record before, or 0. It shows a reader that nothing lies between. */
  previous: z.int(),
});

export type Position = z.infer<typeof positionSchema>;

export const newRecordSchema = z.object({
  /** Two records with one id are duplicates, and a reader gets only the first that it comes to. */
  id: z.string().max(128),
  /** The name of a record that readers should get before this one. */
  after: z.string().optional(),
  /** Text that holders never parse. */
  body: z.string(),
});

export type NewRecord = z.infer<typeof newRecordSchema>;

export const recordSchema = positionSchema.extend(newRecordSchema.shape);

export type LogRecord = z.infer<typeof recordSchema>;

export const recordKind: Kind<LogRecord> = {
  name: 'log-record',
  schema: recordSchema,
  merge: greaterOf,
};

export const logHeadKind: Kind<{ floor: number }> = {
  name: 'log-head',
  schema: z.object({ floor: z.int() }),
  merge: (a, b) => (a.floor >= b.floor ? a : b),
  sweeps: ({ floor }) => [{ from: '', to: stampText(floor) }],
};

/** Names sort in the order in which records are read. */
export function nameOf({ stamp, writer }: Pick<Position, 'stamp' | 'writer'>): string {
  return `${stampText(stamp)}.${writer}`;
}

export function stampOf(name: string): number {
  return Number.parseInt(name, 10);
}

export function recordKeyOf(log: RingKey, name: string): string {
  return `${log}/${name}`;
}

function stampText(stamp: number): string {
  return String(stamp).padStart(16, '0');
}
