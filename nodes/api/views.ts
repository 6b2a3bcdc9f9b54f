// The schemas of the API's answers. The compiler checks each against the type that a peer returns.
import { z } from 'zod';
import { definitionSchema } from '../../src/cq/definition.ts';
import { type Notification, notificationSchema } from '../../src/cq/targets/notification.ts';
import type * as Views from '../../src/peer/views.ts';
import { ERROR_CODES } from '../../src/runtime/errors.ts';
import { valueSchema } from '../../src/values/value.ts';

export const listOf = <Item>(item: z.ZodType<Item>): z.ZodType<readonly Item[]> => z.array(item);

const time = z.iso.datetime();
export const count = z.int().min(0);
const warning = z.string().optional();

const placed = z.object({
  id: z.string(),
  name: z.string(),
  owner: z.string().nullable(),
  executor: z.string().nullable().describe('Null while the CQ has nothing to run.'),
  replicas: listOf(z.string()).describe('The peers that hold a copy, the owner included.'),
});

export const postedView = placed
  .extend({
    outcome: z.enum(['created', 'updated', 'unchanged']),
    version: count,
    warning: warning.describe('Set when there are fewer copies than there should be.'),
  })
  .meta({ id: 'Posted' }) satisfies z.ZodType<Views.Posted>;

export const terminatedView = z
  .object({ id: z.string(), name: z.string(), warning })
  .meta({ id: 'Terminated' }) satisfies z.ZodType<Views.Terminated>;

const definitionView = definitionSchema.meta({ id: 'Definition' });

const summaryView = placed
  .extend({
    status: z.enum(['pending', 'ok', 'failing', 'paused', 'stopped']),
    value: valueSchema.describe('Any JSON. Null before the first reading.'),
    checkedAt: time.nullable(),
    reason: z.string().optional().describe('Why it is failing or has stopped.'),
    warning: warning.describe('A doubt about the value.'),
    definition: definitionView
      .nullable()
      .describe('With secrets hidden. Null once the CQ is terminated.'),
  })
  .meta({ id: 'CqSummary' }) satisfies z.ZodType<Views.CqSummary>;

export const pageView = z.object({
  cqs: listOf(summaryView),
  next: z.string().optional().describe('Pass it as `after`. The last page has none.'),
}) satisfies z.ZodType<Views.CqPage>;

const deliveryView = z.object({
  id: z.string(),
  kind: notificationSchema.shape.kind,
  time,
  target: z.string(),
  state: z.enum(['pending', 'delivered', 'abandoned']),
  attempts: count.optional(),
  reason: z.string().optional(),
}) satisfies z.ZodType<Views.DeliveryView>;

export const detailView = summaryView
  .extend({
    version: count,
    key: z.string().describe('Its place on the ring.'),
    notifications: listOf(notificationSchema).describe('The newest few, oldest first.'),
    deliveries: listOf(deliveryView),
  })
  .meta({ id: 'CqDetail' }) satisfies z.ZodType<Views.CqDetail>;

export const historyPointView = z.object({
  time,
  value: valueSchema,
  number: z.number().nullable(),
  reason: z.string().optional(),
}) satisfies z.ZodType<Views.HistoryPoint>;

export const explanationView = z.object({
  definition: definitionView,
  statistics: z
    .looseObject({ rowsIn: count, rowsOut: count, lateRows: count, exact: z.boolean() })
    .optional()
    .describe('Its other fields, such as the tree in `plan`, may change in any release.'),
  inputs: listOf(
    z.object({
      name: z.string(),
      state: z.enum(['up', 'down']),
      malformed: count,
      reason: z.string().optional().describe('Why it is down, or a row was last skipped.'),
    }),
  ).optional(),
});

export const notificationView = notificationSchema
  .extend({ cursor: z.string() })
  .meta({ id: 'Notification' }) satisfies z.ZodType<Notification>;

export const peerView = z
  .object({
    peer: z.string(),
    name: z.string(),
    state: z.enum(['alive', 'suspect', 'dead']),
    donation: count,
    addresses: listOf(z.string()),
    self: z.boolean(),
  })
  .meta({ id: 'Peer' }) satisfies z.ZodType<Views.PeerView>;

export const statusView = z
  .object({
    peer: z.string(),
    name: z.string(),
    account: z.string(),
    addresses: listOf(z.string()),
    donation: count,
    load: z.number().describe('0 is idle, and at 1 the peer takes no more CQs.'),
    rf: count,
    peers: z.object({ alive: count, suspect: count, dead: count }),
    owned: count,
    executing: count,
    sources: count,
    entries: count,
    outbox: count,
    replicasShort: count,
    problems: listOf(z.string()).describe('A sentence for each thing that is wrong.'),
  })
  .meta({ id: 'Status' }) satisfies z.ZodType<Views.PeerStatus>;

export const failureView = z
  .object({
    error: z.object({
      code: z.enum([...ERROR_CODES, 'unauthorized', 'internal']),
      message: z.string(),
    }),
  })
  .meta({ id: 'Failure' });
