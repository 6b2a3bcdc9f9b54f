// What a CQ tells its subscribers and targets.
import { z } from 'zod';
import { valueSchema } from '../../values/value.ts';

export const notificationSchema = z.object({
  id: z.string(),
  cq: z.string(),
  name: z.string(),
  kind: z.enum(['fired', 'cleared', 'failing', 'recovered', 'stopped', 'rows']),
  /** ISO 8601, by the executor's clock. */
  time: z.string(),
  /** The source's URL, with secrets hidden. */
  source: z.string().optional(),
  value: valueSchema.optional(),
  previous: valueSchema.optional(),
  /** What is new in the query's answer since the last firing. */
  result: valueSchema.optional(),
  diff: z.string().optional(),
  /** Why the CQ is failing or has stopped, or why its query could not be read. */
  reason: z.string().optional(),
  /** Set when a value was cut to fit. */
  truncated: z.boolean().optional(),
  rows: z.array(z.record(z.string(), valueSchema)).optional(),
  exact: z.boolean().optional(),
});

/** A notification as it is stored, before it has a place in the account's inbox. */
export type StoredNotification = z.infer<typeof notificationSchema>;

export type Notification = StoredNotification & {
  /** Subscribing from here gives what followed this notification. */
  readonly cursor: string;
};
