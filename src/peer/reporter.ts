// Answers `list`, `show` and `history`, from the catalogue, the CQs' lists and their executors.
import { isDeepStrictEqual } from 'node:util';
import { type Definition, isStream } from '../cq/definition.ts';
import { redact, scrub } from '../cq/secrets.ts';
import { readableTermsOf, type Terms, UNREADABLE } from '../cq/signed-definition.ts';
import { compileWatch } from '../cq/watch.ts';
import type { RingKey } from '../dht/key.ts';
import { historyKeyOf } from '../monitors/history.ts';
import { byLane } from '../notify/compose.ts';
import type { Placement } from '../overlay/lookup.ts';
import type { Overlay } from '../overlay/overlay.ts';
import { familyRange, isOf } from '../replication/entry.ts';
import { isLive, type LiveCq } from '../replication/kinds/cq-entry.ts';
import { historyKind, type Point } from '../replication/kinds/history-entry.ts';
import { type OutboxRecord, outboxKind } from '../replication/kinds/outbox-entry.ts';
import { SETTLED_NOTIFICATIONS_KEPT } from '../replication/limits.ts';
import type { Replicator } from '../replication/replicator.ts';
import { groupBy } from '../runtime/collections.ts';
import { attempt, PeercqError } from '../runtime/errors.ts';
import type { Catalogue, Listed } from './catalogue.ts';
import { targetsOf } from './compiled.ts';
import { INSPECT, type Sighting } from './inspection.ts';
import { type Installer, newestFirst } from './installer.ts';
import { PAGE_CQS_MAX } from './limits.ts';
import type {
  CqDetail,
  CqPage,
  CqStatus,
  CqSummary,
  DeliveryView,
  Explanation,
  HistoryPoint,
  ListRequest,
} from './views.ts';

interface Parts {
  readonly overlay: Overlay;
  readonly replicator: Replicator;
  readonly catalogue: Catalogue;
  readonly installer: Installer;
}

/** Everything known of one CQ. `terms` is absent if it is terminated, or cannot be read. */
interface Dossier {
  readonly listed: Listed;
  readonly key: RingKey;
  readonly placement: Placement;
  readonly isEnded: boolean;
  readonly terms?: Terms;
  readonly cq?: LiveCq;
  sighting?: Sighting;
}

export class Reporter {
  readonly #parts: Parts;

  constructor(parts: Parts) {
    this.#parts = parts;
  }

  async list({
    all = false,
    after = '',
    limit = PAGE_CQS_MAX,
    search,
    verbatim,
  }: ListRequest): Promise<CqPage> {
    const position = Buffer.from(after, 'base64url').toString();
    const { cqs, next } = await this.#parts.catalogue.page(
      position,
      Math.min(limit, PAGE_CQS_MAX),
      search,
    );

    const dossiers = await this.#gather(
      all ? cqs : cqs.filter(({ statement }) => 'terms' in statement),
      false,
    );
    return {
      cqs: dossiers
        .map((dossier) => summaryOf(dossier, verbatim))
        .filter(({ status }) => all || status !== 'stopped'),
      next: next && Buffer.from(next).toString('base64url'),
    };
  }

  async show(ref: string): Promise<CqDetail> {
    const dossier = await this.#one(ref);
    const { statement, places } = dossier.listed;
    const version = 'version' in statement ? statement.version : (places[0]?.version ?? 0);

    // Notifications are named by their ordinals, and `:` follows the digits.
    const family = await this.#parts.replicator.read([
      { from: `${dossier.key}/0`, to: `${dossier.key}/:` },
    ]);
    const records = family.flatMap((entry) =>
      dossier.terms && isOf(outboxKind, entry) ? entry.value : [],
    );
    return {
      ...summaryOf(dossier),
      version,
      key: dossier.key,
      notifications: records
        .slice(-SETTLED_NOTIFICATIONS_KEPT)
        .map(({ notification }) => notification),
      deliveries: deliveriesOf(dossier, records),
    };
  }

  async explain(ref: string): Promise<Explanation> {
    const { listed, terms, sighting } = await this.#one(ref);
    if (!terms)
      throw new PeercqError('not-found', `"${listed.name}" was terminated, so it has no plan.`);

    const { definition } = terms;
    const inputs = sighting?.stream?.inputs.map((input) => ({
      ...input,
      reason: input.reason && scrub(input.reason, definition),
    }));
    return { definition: redact(definition), statistics: sighting?.stream?.statistics, inputs };
  }

  /** Oldest first, a point for each change. */
  async history(ref: string): Promise<HistoryPoint[]> {
    const { terms, sighting } = await this.#one(ref);
    if (!terms) return [];

    const [stored = []] = (await this.#histories([terms.definition])).values();
    const points = historyKind.merge(stored, [...(sighting?.unsaved ?? [])]);
    const isChange = ({ value, error }: Point, at: number): boolean =>
      !isDeepStrictEqual([value, error], [points[at - 1]?.value, points[at - 1]?.error]);

    return points.filter(isChange).map(({ at, value, number, error }) => ({
      time: new Date(at).toISOString(),
      value,
      number,
      error: error && scrub(error, terms.definition),
    }));
  }

  async #one(ref: string): Promise<Dossier> {
    const [dossier] = await this.#gather(await this.#parts.catalogue.resolve([ref]), true);
    if (!dossier) throw new RangeError('A ref resolves to one CQ, or throws.');
    return dossier;
  }

  async #gather(cqs: readonly Listed[], inFull: boolean): Promise<Dossier[]> {
    const { overlay, installer } = this.#parts;
    const keyed = cqs.map((listed, order) => ({
      listed,
      order,
      key: newestFirst(listed)[0] ?? listed.id,
    }));
    const [held, arcs] = await Promise.all([
      installer.read(keyed.map(({ key }) => key)),
      overlay.lookup.locateAll(keyed, ({ key }) => key),
    ]);

    const dossiers: Dossier[] = [];
    for (const { placement, items } of arcs) {
      for (const { listed, order, key } of items) {
        const { statement } = listed;
        const stored = held.get(key);
        const isEnded = !('terms' in statement) || (stored !== undefined && !isLive(stored));
        const known = isEnded ? {} : { terms: readableTermsOf(statement), cq: stored };
        dossiers[order] = { listed, key, placement, isEnded, ...known };
      }
    }

    await this.#askExecutors(dossiers, inFull);
    await this.#recallValues(
      dossiers.filter(({ cq, sighting }) => cq?.state && sighting?.value === undefined),
    );
    return dossiers;
  }

  async #askExecutors(dossiers: readonly Dossier[], inFull: boolean): Promise<void> {
    const { lookup, membership, rpc } = this.#parts.overlay;

    await Promise.all(
      Array.from(
        groupBy(dossiers, ({ cq }) => cq?.appointment?.executor),
        async ([peer, own]) => {
          if (peer === undefined || (membership.stateOf(peer) ?? 'alive') !== 'alive') return;

          const executor = await lookup.find(peer);
          const cqs = own.map(({ key, terms }) => ({
            key,
            history: terms && historyOf(terms.definition),
          }));
          const request = { cqs, inFull };
          const sightings = executor && (await attempt(rpc.call(executor, INSPECT, request)));
          for (const [at, dossier] of own.entries()) dossier.sighting = sightings?.[at];
        },
      ),
    );
  }

  /** A CQ that is paused, has stopped or has just moved shows the last value that was stored. */
  async #recallValues(dossiers: readonly Dossier[]): Promise<void> {
    const histories = await this.#histories(
      dossiers.flatMap(({ terms }) => terms?.definition ?? []),
    );

    for (const dossier of dossiers) {
      const { terms, sighting } = dossier;
      const stored = terms && histories.get(historyOf(terms.definition) ?? '');
      const points = [...(stored ?? []), ...(sighting?.unsaved ?? [])];
      const last = points.findLast(({ error }) => error === undefined);
      dossier.sighting = {
        ...sighting,
        value: last?.value,
        checkedAt: sighting?.checkedAt ?? last?.at,
      };
    }
  }

  async #histories(definitions: readonly Definition[]): Promise<Map<RingKey, Point[]>> {
    const keys = definitions.flatMap((definition) => historyOf(definition) ?? []);
    const entries = await this.#parts.replicator.read(keys.map(familyRange));
    return new Map(
      entries.flatMap((entry) => (isOf(historyKind, entry) ? [[entry.key, entry.value]] : [])),
    );
  }
}

function deliveriesOf(
  { terms, sighting }: Dossier,
  records: readonly OutboxRecord[],
): DeliveryView[] {
  if (!terms) return [];

  const { definition } = terms;
  const shown = redact(definition).notify;
  const urls = new Map(
    [...byLane(targetsOf(definition)).keys()].map((lane, at) => [lane, shown[at]?.url]),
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

function summaryOf(dossier: Dossier, isVerbatim = false): CqSummary {
  const { listed, placement, terms, cq, sighting } = dossier;
  const status = statusOf(dossier);
  const whyNoTerms = dossier.isEnded ? 'It was terminated.' : UNREADABLE;
  const reason = cq?.stopped ?? sighting?.error ?? cq?.state?.progress.failing;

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
function historyOf(definition: Definition): RingKey | undefined {
  return isStream(definition) ? undefined : historyKeyOf(compileWatch(definition));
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
