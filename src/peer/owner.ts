// The owner's role: sees that each CQ in its arcs has a live executor, and the best one (thesis 2.3.4).
import { identifiersOf, type PeerId } from '../dht/identifiers.ts';
import { type Arc, arcHolds, KEY_DIGITS, type RingKey } from '../dht/key.ts';
import { NEIGHBOURS_PER_SIDE } from '../overlay/limits.ts';
import type { Member } from '../overlay/member.ts';
import type { Overlay } from '../overlay/overlay.ts';
import { entryOf, familyRange } from '../replication/entry.ts';
import { appointmentAfter, cqKind, type LiveCq } from '../replication/kinds/cq-entry.ts';
import type { Replicator } from '../replication/replicator.ts';
import { chunks, groupBy } from '../runtime/collections.ts';
import { attempt } from '../runtime/errors.ts';
import { CQS_PER_BATCH, REMATCH_CQS_MAX } from './limits.ts';
import type { Matcher } from './matcher.ts';
import { byNeed, needIn } from './need.ts';
import type { Roster } from './roster.ts';

/** Long enough for the news of one event to gather, and short beside the time to detect a failure. */
const GATHER_MS = 50;

interface OwnedArc {
  readonly identifier: RingKey;
  readonly arc: Arc;
  /** Suspects included: an executor is replaced only once it is dead. */
  readonly neighbours: readonly PeerId[];
  readonly replicas: readonly PeerId[];
}

export interface Appointing {
  readonly key: RingKey;
  readonly cq: LiveCq;
  readonly executor: Member;
}

export class Owner {
  readonly #overlay: Overlay;
  readonly #replicator: Replicator;
  readonly #roster: Roster;
  readonly #matcher: Matcher;
  /** CQs whose executor is not on their neighbour list: dead, displaced, missing, or pinned. */
  readonly #doubtful = new Set<RingKey>();
  #arcs: readonly OwnedArc[] = [];
  #rematchedUpTo: RingKey = '';

  constructor(overlay: Overlay, replicator: Replicator, roster: Roster, matcher: Matcher) {
    this.#overlay = overlay;
    this.#replicator = replicator;
    this.#roster = roster;
    this.#matcher = matcher;
  }

  start(): void {
    const { tasks, timing, membership } = this.#overlay;

    const settleSoon = tasks.coalesce(GATHER_MS, async () => {
      if (!(await this.#settleDoubts())) tasks.after(timing.stabilizeMs, settleSoon);
      await this.#briefOutsiders();
    });
    const doubt = (key: RingKey): void => {
      if (!this.#isDoubtful(key)) return;
      this.#doubtful.add(key);
      settleSoon();
    };
    const survey = (): void => {
      this.#arcs = this.#ownArcs();
      for (const key of this.#roster.executors.keys()) doubt(key);
    };

    survey();
    membership.onChange(tasks.coalesce(GATHER_MS, survey));
    this.#roster.onChange(doubt);
    tasks.every(timing.repairMs, () => this.#briefOutsiders());
    tasks.every(timing.rematchMs, async () => {
      await this.#rematch();
      // Owners that rematch in step would each see the other's choice as cached, and swap.
      await tasks.sleep((tasks.random() * timing.rematchMs) / 4);
    });
  }

  ownedKeys(): RingKey[] {
    return [...this.#roster.executors.keys()].filter((key) => this.#arcOf(key));
  }

  /** Raises the epochs, and tells the lists and both executors. Says whether all were stored. */
  async appoint(appointings: readonly Appointing[]): Promise<boolean> {
    const { membership, self } = this.#overlay;
    const writes = appointings.map(({ key, cq, executor }) => {
      const appointment = appointmentAfter(cq.appointment, executor.peer);
      const previous = membership.alive().find(({ peer }) => peer === appointment.previous);
      const alsoTo = previous ? [self, executor, previous] : [self, executor];
      return { entries: [entryOf(cqKind, key, { ...cq, appointment })], alsoTo };
    });

    const receiptOf = await this.#replicator.write(writes);
    return writes.every((write) => receiptOf(write).error === undefined);
  }

  #ownArcs(): OwnedArc[] {
    const { self, ring } = this.#overlay.membership;
    if (self.departure) return [];

    return identifiersOf(self).map(({ key }) => ({
      identifier: key,
      arc: ring.arc(key),
      neighbours: ring.around(key, 2 * NEIGHBOURS_PER_SIDE),
      replicas: ring.around(key, this.#overlay.rf),
    }));
  }

  #arcOf(key: RingKey): OwnedArc | undefined {
    return this.#arcs.find(({ arc }) => arcHolds(arc, key));
  }

  #isDoubtful(key: RingKey): boolean {
    const { executors } = this.#roster;
    const neighbours = executors.has(key) ? this.#arcOf(key)?.neighbours : undefined;
    return neighbours !== undefined && !neighbours.includes(executors.get(key) ?? '');
  }

  /** Says whether every doubt was settled. The others stay for another try. */
  async #settleDoubts(): Promise<boolean> {
    const keys = [...this.#doubtful].sort();
    this.#doubtful.clear();

    let isSettled = true;
    for (const batch of chunks(keys, CQS_PER_BATCH)) {
      const doubtful = batch.filter((key) => this.#isDoubtful(key));
      if (await attempt(this.#review(doubtful, false))) continue;

      isSettled = false;
      for (const key of doubtful) this.#doubtful.add(key);
    }
    return isSettled;
  }

  /** Repair does not reach an executor that is off the replication list, so its owner has to. */
  async #briefOutsiders(): Promise<void> {
    const { membership } = this.#overlay;
    const outside = [...this.#roster.executors].filter(
      ([key, executor = '']) => this.#arcOf(key)?.replicas.includes(executor) === false,
    );

    await Promise.all(
      Array.from(
        groupBy(outside, ([, executor]) => executor),
        ([executor, own]) => {
          const members = membership.alive().filter(({ peer }) => peer === executor);
          return this.#replicator.reconcileWith(
            members,
            own.map(([key]) => familyRange(key)),
          );
        },
      ),
    );
  }

  /** Takes whole buckets, so that the CQs of one source are weighed together. */
  async #rematch(): Promise<void> {
    const { membership, self } = this.#overlay;
    const keys = this.ownedKeys()
      .filter((key) => key > this.#rematchedUpTo)
      .sort();
    const lastBucket = keys[REMATCH_CQS_MAX]?.slice(0, KEY_DIGITS / 2);
    this.#rematchedUpTo = lastBucket === undefined ? '' : `${lastBucket}~`;

    const due = keys.filter((key) => lastBucket === undefined || key < this.#rematchedUpTo);
    const isAlone = membership.others().length === 0;
    await this.#review(
      isAlone ? due.filter((key) => this.#roster.executors.get(key) !== self.peer) : due,
      true,
    );
  }

  /** Matches the CQs afresh, and appoints where the answer differs. Says whether that all worked. */
  async #review(keys: readonly RingKey[], rebalance: boolean): Promise<boolean> {
    const { lookup, membership } = this.#overlay;
    const cqs = keys.flatMap((key) => {
      const cq = this.#roster.get(key);
      const identifier = this.#arcOf(key)?.identifier;
      // A CQ that this peer cannot read is left where it is, unless it has to go somewhere.
      const blank = { fetchKey: key, sources: [], targets: [], fetchesPerSecond: 0 };
      const need = cq && (needIn(cq.signed) ?? (rebalance ? undefined : blank));
      return cq && identifier && need ? { key, cq, identifier, need } : [];
    });

    const jobs = byNeed(cqs, ({ cq, identifier }) => identifier + cq.appointment?.executor)
      .map(({ need, first, items }) => ({
        need,
        items,
        cqs: items.length,
        neighbours: lookup.local(first.identifier).neighbours,
        incumbent: first.cq.appointment?.executor,
      }))
      .filter(({ incumbent }) => membership.stateOf(incumbent ?? '') !== 'suspect');
    const matches = await this.#matcher.match(jobs, rebalance);

    let isComplete = true;
    const appointings: Appointing[] = [];
    for (const job of jobs) {
      const { executor, silent = [] } = matches.get(job) ?? {};
      if (executor && job.need.on) this.#overlay.watch(executor);

      // A silent incumbent is for the failure detector to judge.
      const isUndecided = silent.some((peer) => peer === job.incumbent && membership.get(peer));
      if (!executor || isUndecided) isComplete = false;
      else if (executor.peer !== job.incumbent) {
        for (const { key } of job.items) {
          const cq = this.#roster.get(key);
          if (cq && cq.appointment?.executor === job.incumbent)
            appointings.push({ key, cq, executor });
        }
      }
    }
    return (await this.appoint(appointings)) && isComplete;
  }
}
