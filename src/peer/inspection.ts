// What only an executor knows of its CQs: last values, unsaved history and failing deliveries.
import { z } from 'zod';
import { excerptOf } from '../cq/excerpt.ts';
import { valueSchema } from '../cq/reading.ts';
import type { RingKey } from '../dht/key.ts';
import { type History, historyKeyOf } from '../monitors/history.ts';
import { laneOf } from '../notify/compose.ts';
import type { Outbox } from '../notify/outbox.ts';
import { ringKeySchema } from '../overlay/member.ts';
import { method, type Rpc } from '../overlay/rpc.ts';
import { pointSchema } from '../replication/kinds/history-entry.ts';
import type { Executor } from './executor.ts';
import { PAGE_CQS_MAX, PAGE_VALUE_MAX_CHARS } from './limits.ts';

const sightingSchema = z.object({
  /** The last good value. */
  value: valueSchema.optional(),
  checkedAt: z.number().optional(),
  /** Why the last check gave no value. */
  error: z.string().optional(),
  warning: z.string().optional(),
  unsaved: z.array(pointSchema).readonly().optional(),
  attempts: z.array(z.object({ lane: z.string(), count: z.int(), reason: z.string() })).optional(),
});

export type Sighting = z.infer<typeof sightingSchema>;

export const INSPECT = method({
  name: 'inspect',
  request: z.object({ keys: z.array(ringKeySchema).max(PAGE_CQS_MAX), inFull: z.boolean() }),
  reply: z.array(sightingSchema),
});

export function serveInspection(
  rpc: Rpc,
  executor: Executor,
  history: History,
  outbox: Outbox,
): void {
  const sight = (key: RingKey, inFull: boolean): Sighting => {
    const execution = executor.executions.get(key);
    const group = execution?.run?.group;
    const { latest, lastValue } = group ?? {};
    const sighting = {
      value:
        lastValue && (inFull ? lastValue.value : excerptOf(lastValue.value, PAGE_VALUE_MAX_CHARS)),
      checkedAt: latest?.at,
      error: latest && latest.reading.kind !== 'value' ? latest.reading.reason : undefined,
      warning: lastValue?.warning,
    };
    if (!inFull || !execution) return sighting;

    const attempts = execution.targets.map(laneOf).flatMap((lane) => {
      const made = outbox.attemptsAt(key, lane);
      return made ? { lane, count: made.count, reason: made.reason } : [];
    });
    const watch = execution.run?.watch;
    return { ...sighting, attempts, unsaved: watch && history.unsaved(historyKeyOf(watch)) };
  };

  rpc.handle(INSPECT, ({ keys, inFull }) => keys.map((key) => sight(key, inFull)));
}
