// Turns what was gathered about a CQ into what `list` and `show` print.
import { type Compiled, isWatch, UNREADABLE } from '../../cq/compiled.ts';
import type { Definition } from '../../cq/definition.ts';
import { redact, scrub } from '../../cq/signing/secrets.ts';
import type { Spec } from '../../cq/signing/signed-definition.ts';
import type { RingKey } from '../../dht/key.ts';
import { historyKeyOf } from '../../monitors/watches/history.ts';
import { byDestination } from '../../notify/destinations.ts';
import type { Placement } from '../../overlay/lookup.ts';
import type { LiveCq } from '../../replication/kinds/cq-entry.ts';
import type { OutboxRecord } from '../../replication/kinds/outbox-entry.ts';
import type { Listed } from '../initiator/catalogue.ts';
import type { CqStatus, CqSummary, DeliveryView } from '../views.ts';
import type { ExecutorReport } from './inspection.ts';

/** Everything known of one CQ. `spec` is absent if it is terminated, or cannot be read. */
export interface GatheredCq {
  readonly listed: Listed;
  readonly key: RingKey;
  readonly placement: Placement;
  readonly isEnded: boolean;
  readonly spec?: Spec;
  readonly compiled?: Compiled;
  readonly cq?: LiveCq;
  report?: ExecutorReport;
}

export function deliveriesOf(
  { spec, compiled, report }: GatheredCq,
  records: readonly OutboxRecord[],
): DeliveryView[] {
  if (!spec || !compiled) return [];

  const { definition } = spec;
  const shown = redact(definition).notify;
  const urls = new Map(
    [...byDestination(compiled.targets).keys()].map((destination, at) => [
      destination,
      shown[at]?.url,
    ]),
  );
  // Only the oldest notification for a destination is being tried.
  const attempts = new Map(report?.attempts?.map((made) => [made.lane, made]));

  const deliveries: DeliveryView[] = [];
  for (const { notification, targets } of records) {
    const { id, kind, time } = notification;
    for (const [destination, outcome] of Object.entries(targets)) {
      const made = outcome ? undefined : attempts.get(destination);
      const reason = outcome?.reason ?? made?.reason;
      if (made) attempts.delete(destination);

      deliveries.push({
        id,
        kind,
        time,
        target: urls.get(destination) ?? '(removed)',
        state: outcome?.state ?? 'pending',
        attempts: made?.count,
        reason: reason && scrub(reason, definition),
      });
    }
  }
  return deliveries;
}

export function summaryOf(gathered: GatheredCq, isVerbatim = false): CqSummary {
  const { listed, placement, spec, cq, report } = gathered;
  const status = statusOf(gathered);
  const whyNoSpec = gathered.isEnded ? 'It was terminated.' : UNREADABLE;
  const reason = cq?.stopped ?? report?.reason ?? cq?.state?.progress.failing;

  return {
    id: listed.id,
    name: listed.name,
    owner: placement.replicas[0]?.peer ?? null,
    executor: status === 'stopped' ? null : (cq?.appointment?.executor ?? null),
    replicas: placement.replicas.map(({ peer }) => peer),
    status,
    value: report?.value ?? null,
    checkedAt: report?.checkedAt === undefined ? null : new Date(report.checkedAt).toISOString(),
    reason: spec ? reason && scrub(reason, spec.definition) : whyNoSpec,
    warning: report?.warning,
    definition: spec ? shownOf(spec.definition, isVerbatim) : null,
  };
}

/** A stream CQ has no value, and so no history. */
export function historyOf({ compiled }: GatheredCq): RingKey | undefined {
  return compiled && isWatch(compiled) ? historyKeyOf(compiled) : undefined;
}

function shownOf(definition: Definition, isVerbatim: boolean): Definition {
  return isVerbatim ? { ...definition, secrets: undefined } : redact(definition);
}

function statusOf({ isEnded, spec, cq }: GatheredCq): CqStatus {
  const progress = cq?.state?.progress;
  if (isEnded || cq?.stopped !== undefined) return 'stopped';
  if (!spec) return 'failing';
  if (spec.paused) return 'paused';
  if (progress?.failing !== undefined) return 'failing';
  return (progress?.trigger ?? progress?.stream) && progress.since === spec.since
    ? 'ok'
    : 'pending';
}
