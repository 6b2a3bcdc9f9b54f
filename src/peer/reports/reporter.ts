// Answers `list`, `show` and `history`, from the catalogue, the CQs' lists and their executors.

import { isDeepStrictEqual } from 'node:util';
import { tryOpen } from '../../cq/compiled.ts';
import { redact, scrub } from '../../cq/signing/secrets.ts';
import { isSpec } from '../../cq/signing/signed-definition.ts';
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
import { required } from '../../runtime/invariant.ts';
import type { Catalogue, Listed } from '../initiator/catalogue.ts';
import { type Installer, newestFirst } from '../initiator/installer.ts';
import { PAGE_CQS_MAX } from '../limits.ts';
import type { CqDetail, CqPage, Explanation, HistoryPoint, ListRequest } from '../views.ts';
import { INSPECT } from './inspection.ts';
import { deliveriesOf, type GatheredCq, historyOf, summaryOf } from './summary.ts';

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

    const allGathered = await this.#gather(
      all ? cqs : cqs.filter(({ statement }) => isSpec(statement)),
      false,
    );
    return {
      cqs: allGathered
        .map((gathered) => summaryOf(gathered, verbatim))
        .filter(({ status }) => all || status !== 'stopped'),
      next: next && Buffer.from(next).toString('base64url'),
    };
  }

  async show(ref: string): Promise<CqDetail> {
    const gathered = await this.#one(ref);
    const { statement, places } = gathered.listed;
    const version = 'version' in statement ? statement.version : (places[0]?.version ?? 0);

    // Notifications are named by their ordinals, and `:` follows the digits.
    const family = await this.#parts.replicator.read([
      { from: `${gathered.key}/0`, to: `${gathered.key}/:` },
    ]);
    const records = family.flatMap((entry) =>
      gathered.spec && isOf(outboxKind, entry) ? entry.value : [],
    );
    return {
      ...summaryOf(gathered),
      version,
      key: gathered.key,
      notifications: records
        .slice(-SETTLED_NOTIFICATIONS_KEPT)
        .map(({ notification }) => notification),
      deliveries: deliveriesOf(gathered, records),
    };
  }

  async explain(ref: string): Promise<Explanation> {
    const { listed, spec, report } = await this.#one(ref);
    if (!spec)
      throw new PeercqError('not-found', `"${listed.name}" was terminated, so it has no plan.`);

    const { definition } = spec;
    const inputs = report?.stream?.inputs.map((input) => ({
      ...input,
      reason: input.reason && scrub(input.reason, definition),
    }));
    return { definition: redact(definition), statistics: report?.stream?.statistics, inputs };
  }

  /** Oldest first, a point for each change. */
  async history(ref: string): Promise<HistoryPoint[]> {
    const gathered = await this.#one(ref);
    const { spec, report } = gathered;
    if (!spec) return [];

    const [stored = []] = (await this.#histories([gathered])).values();
    const points = historyKind.merge(stored, [...(report?.unsaved ?? [])]);
    const isChange = ({ value, reason }: Point, at: number): boolean =>
      !isDeepStrictEqual([value, reason], [points[at - 1]?.value, points[at - 1]?.reason]);

    return points.filter(isChange).map(({ at, value, number, reason }) => ({
      time: new Date(at).toISOString(),
      value,
      number,
      reason: reason && scrub(reason, spec.definition),
    }));
  }

  async #one(ref: string): Promise<GatheredCq> {
    const [gathered] = await this.#gather(await this.#parts.catalogue.resolve([ref]), true);
    return required(gathered, 'the CQ that a ref resolved to');
  }

  async #gather(cqs: readonly Listed[], inFull: boolean): Promise<GatheredCq[]> {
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

    const allGathered: GatheredCq[] = [];
    for (const { placement, items } of arcs) {
      for (const { listed, order, key } of items) {
        const { statement } = listed;
        const stored = held.get(key);
        const isEnded = !isSpec(statement) || (stored !== undefined && !isLive(stored));
        const known = isEnded ? {} : { cq: stored, ...tryOpen(statement) };
        allGathered[order] = { listed, key, placement, isEnded, ...known };
      }
    }

    await this.#askExecutors(allGathered, inFull);
    await this.#recallValues(
      allGathered.filter(({ cq, report }) => cq?.state && report?.value === undefined),
    );
    return allGathered;
  }

  async #askExecutors(allGathered: readonly GatheredCq[], inFull: boolean): Promise<void> {
    const { lookup, membership, rpc } = this.#parts.overlay;

    await Promise.all(
      Array.from(
        groupBy(allGathered, ({ cq }) => cq?.appointment?.executor),
        async ([peer, own]) => {
          if (peer === undefined || (membership.stateOf(peer) ?? 'alive') !== 'alive') return;

          const executor = await lookup.find(peer);
          const cqs = own.map((gathered) => ({ key: gathered.key, history: historyOf(gathered) }));
          const request = { cqs, inFull };
          const reports = executor && (await attempt(rpc.call(executor, INSPECT, request)));
          for (const [at, gathered] of own.entries()) gathered.report = reports?.[at];
        },
      ),
    );
  }

  /** A CQ that is paused, has stopped or has just moved shows the last value that was stored. */
  async #recallValues(allGathered: readonly GatheredCq[]): Promise<void> {
    const histories = await this.#histories(allGathered);

    for (const gathered of allGathered) {
      const { report } = gathered;
      const stored = histories.get(historyOf(gathered) ?? '');
      const points = [...(stored ?? []), ...(report?.unsaved ?? [])];
      const last = points.findLast(({ reason }) => reason === undefined);
      gathered.report = {
        ...report,
        value: last?.value,
        checkedAt: report?.checkedAt ?? last?.at,
      };
    }
  }

  async #histories(allGathered: readonly GatheredCq[]): Promise<Map<RingKey, Point[]>> {
    const keys = allGathered.flatMap((gathered) => historyOf(gathered) ?? []);
    const entries = await this.#parts.replicator.read(keys.map(familyRange));
    return new Map(
      entries.flatMap((entry) => (isOf(historyKind, entry) ? [[entry.key, entry.value]] : [])),
    );
  }
}
