// What only an executor knows of its CQs: last values, unsaved history and failing deliveries.
import { z } from 'zod';
import type { RingKey } from '../../dht/key.ts';
import { StreamRun } from '../../monitors/streams/stream-run.ts';
import type { History } from '../../monitors/watches/history.ts';
import { WatchRun } from '../../monitors/watches/watch-run.ts';
import { byDestination } from '../../notify/destinations.ts';
import type { Outbox } from '../../notify/outbox.ts';
import { ringKeySchema } from '../../overlay/member.ts';
import { method, type Rpc } from '../../overlay/rpc.ts';
import { pointSchema } from '../../replication/kinds/history-entry.ts';
import { excerptOf } from '../../values/excerpt.ts';
import { valueSchema } from '../../values/value.ts';
import type { Executions } from '../executor/executions.ts';
import { PAGE_CQS_MAX, PAGE_VALUE_MAX_CHARS } from '../limits.ts';

const reportSchema = z.object({
  /** The last good value. */
  value: valueSchema.optional(),
  checkedAt: z.number().optional(),
  /** Why the last check gave no value. */
  reason: z.string().optional(),
  warning: z.string().optional(),
  unsaved: z.array(pointSchema).readonly().optional(),
  /** `lane` is the destination. */
  attempts: z.array(z.object({ lane: z.string(), count: z.int(), reason: z.string() })).optional(),
  /** Only shown, so it is taken on trust. */
  stream: z.custom<ReturnType<StreamRun['report']>>().optional(),
});

export type ExecutorReport = z.infer<typeof reportSchema>;

export const INSPECT = method({
  name: 'inspect',
  request: z.object({
    cqs: z
      .array(z.object({ key: ringKeySchema, history: ringKeySchema.optional() }))
      .max(PAGE_CQS_MAX),
    inFull: z.boolean(),
  }),
  reply: z.array(reportSchema),
});

export function serveInspection(
  rpc: Rpc,
  executions: Executions,
  history: History,
  outbox: Outbox,
): void {
  const reportOn = (
    key: RingKey,
    historyKey: RingKey | undefined,
    inFull: boolean,
  ): ExecutorReport => {
    const points = historyKey ? history.unsaved(historyKey) : [];
    const execution = executions.claimed.get(key);
    const run = execution?.run;
    const group = run instanceof WatchRun ? run.group : undefined;
    const { latest, lastValue } = group ?? {};
    const missed = latest?.reading.kind === 'value' ? undefined : latest?.reading;
    const isEmptyAnswer = missed?.kind === 'empty' && run instanceof WatchRun && !run.isUnreadable;
    const value = isEmptyAnswer ? null : lastValue?.value;
    const report = {
      value: value && !inFull ? excerptOf(value, PAGE_VALUE_MAX_CHARS) : value,
      checkedAt: latest?.at,
      reason: isEmptyAnswer ? undefined : missed?.reason,
      warning: lastValue?.warning,
      unsaved: inFull ? points : points.filter(({ reason }) => reason === undefined).slice(-1),
    };
    if (!inFull || !execution) return report;

    const attempts = [...byDestination(execution.targets).keys()].flatMap((destination) => {
      const made = outbox.failuresAt(key, destination);
      return made ? { lane: destination, count: made.count, reason: made.reason } : [];
    });
    return { ...report, attempts, stream: run instanceof StreamRun ? run.report() : undefined };
  };

  rpc.handle(INSPECT, ({ cqs, inFull }) => cqs.map((cq) => reportOn(cq.key, cq.history, inFull)));
}
