// Answers `list`, `show` and `history`, from the catalogue, the CQs' lists and their executors.
import { isDeepStrictEqual } from 'node:util';
import { tryOpen } from '../../cq/compiled.ts';
import { redact, scrub } from '../../cq/signing/secrets.ts';
import type { RingKey } from '../../dht/key.ts';
import type { Overlay } from '../../overlay/overlay.ts';
import { familyRange, isOf } from '../../replication/entry.ts';
import { isLive } from '../../replication/kinds/cq-entry.ts';
import { historyKind, type Point } from '../../replication/kinds/history-entry.ts';
import { outboxKind } from '../../replication/kinds/outbox-entry.ts';
import { SETTLED_NOTIFICATIONS_KEPT } from '../../replication/limits.ts';
import type { Replicator } from '../../replication/replicator.ts';
import { groupBy } from '../../runtime/collections.ts';
import { attempt, PeercqError } from '../../runtime/errors.ts';
import type { Catalogue, Listed } from '../initiator/catalogue.ts';
import { type Installer, newestFirst } from '../initiator/installer.ts';
import { PAGE_CQS_MAX } from '../limits.ts';
import type { CqDetail, CqPage, Explanation, HistoryPoint, ListRequest } from '../views.ts';
import { INSPECT } from './inspection.ts';
import { type Dossier, deliveriesOf, historyOf, summaryOf } from './summary.ts';

interface Parts {
  readonly overlay: Overlay;
  readonly replicator: Replicator;
  readonly catalogue: Catalogue;
  readonly installer: Installer;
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
    const dossier = await this.#one(ref);
    const { terms, sighting } = dossier;
    if (!terms) return [];

    const [stored = []] = (await this.#histories([dossier])).values();
    const points = historyKind.merge(stored, [...(sighting?.unsaved ?? [])]);
    const isChange = ({ value, reason }: Point, at: number): boolean =>
      !isDeepStrictEqual([value, reason], [points[at - 1]?.value, points[at - 1]?.reason]);

    return points.filter(isChange).map(({ at, value, number, reason }) => ({
      time: new Date(at).toISOString(),
      value,
      number,
      reason: reason && scrub(reason, terms.definition),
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
        const known = isEnded ? {} : { cq: stored, ...tryOpen(statement) };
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
          const cqs = own.map((dossier) => ({ key: dossier.key, history: historyOf(dossier) }));
          const request = { cqs, inFull };
          const sightings = executor && (await attempt(rpc.call(executor, INSPECT, request)));
          for (const [at, dossier] of own.entries()) dossier.sighting = sightings?.[at];
        },
      ),
    );
  }

  /** A CQ that is paused, has stopped or has just moved shows the last value that was stored. */
  async #recallValues(dossiers: readonly Dossier[]): Promise<void> {
    const histories = await this.#histories(dossiers);

    for (const dossier of dossiers) {
      const { sighting } = dossier;
      const stored = histories.get(historyOf(dossier) ?? '');
      const points = [...(stored ?? []), ...(sighting?.unsaved ?? [])];
      const last = points.findLast(({ reason }) => reason === undefined);
      dossier.sighting = {
        ...sighting,
        value: last?.value,
        checkedAt: sighting?.checkedAt ?? last?.at,
      };
    }
  }

  async #histories(dossiers: readonly Dossier[]): Promise<Map<RingKey, Point[]>> {
    const keys = dossiers.flatMap((dossier) => historyOf(dossier) ?? []);
    const entries = await this.#parts.replicator.read(keys.map(familyRange));
    return new Map(
      entries.flatMap((entry) => (isOf(historyKind, entry) ? [[entry.key, entry.value]] : [])),
    );
  }
}
