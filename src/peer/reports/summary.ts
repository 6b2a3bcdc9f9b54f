import { type Compiled, isWatch, UNREADABLE } from '../../cq/compiled.ts';
import type { Definition } from '../../cq/definition.ts';
import { redact, scrub } from '../../cq/signing/secrets.ts';
import type { Terms } from '../../cq/signing/signed-definition.ts';
import type { RingKey } from '../../dht/key.ts';
import { historyKeyOf } from '../../monitors/watches/history.ts';
import { byLane } from '../../notify/lanes.ts';
import type { Placement } from '../../overlay/lookup.ts';
import type { LiveCq } from '../../replication/kinds/cq-entry.ts';
import type { OutboxRecord } from '../../replication/kinds/outbox-entry.ts';
import type { Listed } from '../initiator/catalogue.ts';
import type { CqStatus, CqSummary, DeliveryView } from '../views.ts';
import type { Sighting } from './inspection.ts';

/** Everything known of one CQ. `terms` is absent if it is terminated, or cannot be read. */
export interface Dossier {
  readonly listed: Listed;
  readonly key: RingKey;
  readonly placement: Placement;
  readonly isEnded: boolean;
  readonly terms?: Terms;
  readonly compiled?: Compiled;
  readonly cq?: LiveCq;
  sighting?: Sighting;
}

export function deliveriesOf(
  { terms, compiled, sighting }: Dossier,
  records: readonly OutboxRecord[],
): DeliveryView[] {
  if (!terms || !compiled) return [];

  const { definition } = terms;
  const shown = redact(definition).notify;
  const urls = new Map(
    [...byLane(compiled.targets).keys()].map((lane, at) => [lane, shown[at]?.url]),
  );
  // Only the oldest notification in a lane is being tried.
  const attempts = new Map(sighting?.attempts?.map((made) => [made.lane, made]));

  const deliveries: DeliveryView[] = [];
  for (const { notification, targets } of records) {
    const { id, kind, time } = notification;
    for (const [lane, outcome] of Object.entries(targets)) {
      const made = outcome ? undefined : attempts.get(lane);
      const reason = outcome?.reason ?? made?.reason;
      if (made) attempts.delete(lane);

      deliveries.push({
        id,
        kind,
        time,
        target: urls.get(lane) ?? '(removed)',
        state: outcome?.state ?? 'pending',
        attempts: made?.count,
        reason: reason && scrub(reason, definition),
      });
    }
  }
  return deliveries;
}

export function summaryOf(dossier: Dossier, isVerbatim = false): CqSummary {
  const { listed, placement, terms, cq, sighting } = dossier;
  const status = statusOf(dossier);
  const whyNoTerms = dossier.isEnded ? 'It was terminated.' : UNREADABLE;
  const reason = cq?.stopped ?? sighting?.reason ?? cq?.state?.progress.failing;

  return {
    id: listed.id,
    name: listed.name,
    owner: placement.replicas[0]?.peer ?? null,
    executor: status === 'stopped' ? null : (cq?.appointment?.executor ?? null),
    replicas: placement.replicas.map(({ peer }) => peer),
    status,
    value: sighting?.value ?? null,
    checkedAt:
      sighting?.checkedAt === undefined ? null : new Date(sighting.checkedAt).toISOString(),
    reason: terms ? reason && scrub(reason, terms.definition) : whyNoTerms,
    warning: sighting?.warning,
    definition: terms ? shownOf(terms.definition, isVerbatim) : null,
  };
}

/** A stream CQ has no value, and so no history. */
export function historyOf({ compiled }: Dossier): RingKey | undefined {
  return compiled && isWatch(compiled) ? historyKeyOf(compiled) : undefined;
}

function shownOf(definition: Definition, isVerbatim: boolean): Definition {
  return isVerbatim ? { ...definition, secrets: undefined } : redact(definition);
}

function statusOf({ isEnded, terms, cq }: Dossier): CqStatus {
  const progress = cq?.state?.progress;
  if (isEnded || cq?.stopped !== undefined) return 'stopped';
  if (!terms) return 'failing';
  if (terms.paused) return 'paused';
  if (progress?.failing !== undefined) return 'failing';
  return (progress?.trigger ?? progress?.stream) && progress.since === terms.since
    ? 'ok'
    : 'pending';
}
