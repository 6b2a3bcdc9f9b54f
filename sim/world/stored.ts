// Reads entries off a virtual disk for the oracles, with none of the code that wrote them.
import { z } from 'zod';

const notificationSchema = z.object({
  id: z.string(),
  cq: z.string(),
  name: z.string(),
  kind: z.string(),
  value: z.string().optional(),
});

/** The simulated CQs all watch a text for `changes`. */
const triggerSchema = z.object({ baseline: z.object({ value: z.string() }) });

const liveSchema = z.object({
  signed: z.object({ id: z.string(), place: z.string(), version: z.number(), terms: z.string() }),
  appointment: z.object({ executor: z.string(), epoch: z.number() }).optional(),
  state: z
    .object({
      executor: z.string(),
      progress: z.object({
        since: z.string(),
        fired: z.number(),
        trigger: triggerSchema.optional(),
      }),
    })
    .optional(),
});

const storedSchema = z.discriminatedUnion('kind', [
  z.object({
    kind: z.literal('cq'),
    digest: z.number(),
    value: z.union([liveSchema, z.object({ ending: z.object({ id: z.string() }) })]),
  }),
  z.object({ kind: z.literal('outbox'), value: z.object({ notification: notificationSchema }) }),
  z.object({ kind: z.literal('log-record'), value: z.object({ id: z.string() }) }),
]);

export type Stored =
  | ({ readonly kind: 'cq'; readonly digest: number } & z.infer<typeof liveSchema>)
  | { readonly kind: 'tombstone'; readonly id: string }
  | { readonly kind: 'outbox'; readonly notification: z.infer<typeof notificationSchema> }
  | { readonly kind: 'inbox'; readonly id: string };

const KINDS = new Set(['cq', 'outbox', 'log-record']);

/** Nothing for the kinds that no guarantee speaks of. */
export function readStored(entry: unknown): Stored | undefined {
  if (typeof entry !== 'object' || entry === null || !KINDS.has(Reflect.get(entry, 'kind')))
    return undefined;

  const stored = storedSchema.parse(entry);
  if (stored.kind === 'outbox') return { kind: 'outbox', notification: stored.value.notification };
  if (stored.kind === 'log-record') return { kind: 'inbox', id: stored.value.id };
  if ('ending' in stored.value) return { kind: 'tombstone', id: stored.value.ending.id };
  return { kind: 'cq', digest: stored.digest, ...stored.value };
}
