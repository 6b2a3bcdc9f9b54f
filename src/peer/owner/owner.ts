// The owner's role: sees that each CQ in its arcs has a live executor, and the best one (thesis 2.3.4).
import { LRUCache } from 'lru-cache';
import type { SignedSpec } from '../../cq/signing/signed-definition.ts';
import { identifiersOf, type PeerId } from '../../dht/identifiers.ts';
import { type Arc, arcHolds, type RingKey } from '../../dht/key.ts';
import { NEIGHBOURS_PER_SIDE } from '../../overlay/limits.ts';
import type { Overlay } from '../../overlay/overlay.ts';
import { isSameBucket } from '../../partitioning/ring-key.ts';
import { familyRange, rangesOf } from '../../replication/entry.ts';
import type { Replicator } from '../../replication/replicator.ts';
import { chunks, compareText, groupBy } from '../../runtime/collections.ts';
import { attempt } from '../../runtime/errors.ts';
import { isSameJson } from '../../runtime/hash.ts';
import { CQS_PER_BATCH, REMATCH_CQS_MAX } from '../limits.ts';
import type { Matcher } from '../matching/matcher.ts';
import { byNeed, type Need, needIn } from '../matching/need.ts';
import { NOBODY, type Roster } from '../roster.ts';
import { type Appointing, appoint } from './appoint.ts';

/** One event causes several changes, which are handled together after this long. */
const GATHER_MS = 50;

interface OwnedArc {
  readonly identifier: RingKey;
  readonly arc: Arc;
  /** Suspects included: an executor is replaced only once it is dead. */
  readonly neighbours: readonly PeerId[];
  readonly replicas: readonly PeerId[];
}

export class Owner {
  readonly #overlay: Overlay;
  readonly #replicator: Replicator;
  readonly #roster: Roster;
  readonly #matcher: Matcher;
  /** CQs whose executor is not on their neighbour list: dead, displaced, missing, or pinned. */
  readonly #toReappoint = new Set<RingKey>();
  /** CQs whose executor was off either of their lists when they were last looked at. */
  readonly #offList = new Set<RingKey>();
  /** By signature. An owner of few CQs would otherwise parse each again at every rematch. */
  readonly #needs = new LRUCache<string, Need>({
    maxSize: REMATCH_CQS_MAX,
    sizeCalculation: () => 1,
  });
  #arcs: readonly OwnedArc[] = [];
  #rematchFrom: RingKey = '';

  constructor(overlay: Overlay, replicator: Replicator, roster: Roster, matcher: Matcher) {
    this.#overlay = overlay;
    this.#replicator = replicator;
    this.#roster = roster;
    this.#matcher = matcher;
  }

  start(): void {
    const { tasks, timing, membership } = this.#overlay;

    const reappointSoon = tasks.coalesce(GATHER_MS, async () => {
      if (!(await this.#reappoint())) tasks.after(timing.stabilizeMs, reappointSoon);
      await this.#syncOffListExecutors();
    });
    const check = (key: RingKey, executor: PeerId, owned: OwnedArc | undefined): void => {
      if (!owned || (owned.neighbours.includes(executor) && owned.replicas.includes(executor)))
        return;

      this.#offList.add(key);
      if (owned.neighbours.includes(executor)) return;

      this.#toReappoint.add(key);
      reappointSoon();
    };
    const checkArcs = (): void => {
      const before = this.#arcs;
      this.#arcs = this.#ownArcs();

      // The death of a pinned executor may change no arc.
      for (const key of this.#offList) {
        const executor = this.#roster.executorOf(key);
        if (executor !== undefined) check(key, executor, this.#arcOf(key));
      }
      for (const [at, owned] of this.#arcs.entries()) {
        if (isSameJson(owned, before[at])) continue;
        for (const range of rangesOf(owned.arc)) {
          this.#roster.visit((key, executor) => check(key, executor, owned), range);
        }
      }
    };

    checkArcs();
    membership.onChange(tasks.coalesce(GATHER_MS, checkArcs));
    this.#roster.onChange(
      (key, cq) => cq && check(key, cq.appointment?.executor ?? NOBODY, this.#arcOf(key)),
    );
    tasks.every(timing.repairMs, () => this.#syncOffListExecutors());
    tasks.every(timing.rematchMs, async () => {
      await this.#rematch();
      // Owners that rematch in step would each see the other's choice as cached, and swap.
      await tasks.sleep((tasks.random() * timing.rematchMs) / 4);
    });
  }

  /** Visits the CQs that it owns in the order of their keys, until the visitor returns false. */
  visitOwned(visitor: (key: RingKey) => unknown, start: RingKey = ''): void {
    const ranges = this.#arcs
      .flatMap(({ arc }) => rangesOf(arc))
      .sort((a, b) => compareText(a.from, b.from));

    let goesOn = true;
    for (const { from, to } of ranges) {
      if (!goesOn || to <= start) continue;
      this.#roster.visit(
        (key) => {
          goesOn = visitor(key) !== false;
          return goesOn;
        },
        { from: from > start ? from : start, to },
      );
    }
  }

  countOwned(): number {
    let count = 0;
    this.visitOwned(() => {
      count++;
    });
    return count;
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

  #isExecutedOff(list: 'neighbours' | 'replicas', key: RingKey): boolean {
    const executor = this.#roster.executorOf(key);
    return executor !== undefined && this.#arcOf(key)?.[list].includes(executor) === false;
  }

  /** Says whether every CQ that needed an executor got one. The rest stay for another try. */
  async #reappoint(): Promise<boolean> {
    const keys = [...this.#toReappoint].sort();
    this.#toReappoint.clear();

    let isDone = true;
    for (const batch of chunks(keys, CQS_PER_BATCH)) {
      const displaced = batch.filter((key) => this.#isExecutedOff('neighbours', key));
      if (await attempt(this.#review(displaced, false))) continue;

      isDone = false;
      for (const key of displaced) this.#toReappoint.add(key);
    }
    return isDone;
  }

  /** Repair does not reach an executor that is off the replication list, so its owner has to. */
  async #syncOffListExecutors(): Promise<void> {
    const { membership } = this.#overlay;
    const unlisted: RingKey[] = [];
    for (const key of this.#offList) {
      if (this.#isExecutedOff('replicas', key)) unlisted.push(key);
      else if (!this.#isExecutedOff('neighbours', key)) this.#offList.delete(key);
    }

    const byExecutor = groupBy(unlisted, (key) => this.#roster.executorOf(key));
    await Promise.all(
      Array.from(byExecutor, ([executor, keys]) => {
        const members = membership.alive().filter(({ peer }) => peer === executor);
        return this.#replicator.reconcileWith(members, keys.map(familyRange));
      }),
    );
  }

  /** Takes whole buckets, so that the CQs of one source are weighed together. */
  async #rematch(): Promise<void> {
    const { membership, self } = this.#overlay;
    const due: RingKey[] = [];
    let next: RingKey = '';
    this.visitOwned((key) => {
      if (due.length >= REMATCH_CQS_MAX && !isSameBucket(key, due.at(-1) ?? '')) next = key;
      else due.push(key);
      return next === '';
    }, this.#rematchFrom);
    this.#rematchFrom = next;

    const isAlone = membership.others().length === 0;
    await this.#review(
      isAlone ? due.filter((key) => this.#roster.executorOf(key) !== self.peer) : due,
      true,
    );
  }

  #needIn(signed: SignedSpec): Need | undefined {
    const need = this.#needs.get(signed.signature) ?? needIn(signed);
    this.#needs.set(signed.signature, need);
    return need;
  }

  /** Matches the CQs afresh, and appoints where the answer differs. Says whether that all worked. */
  async #review(keys: readonly RingKey[], rebalance: boolean): Promise<boolean> {
    const { lookup, membership } = this.#overlay;
    const cqs = keys.flatMap((key) => {
      const cq = this.#roster.get(key);
      const identifier = this.#arcOf(key)?.identifier;
      // A CQ that this peer cannot read is left where it is, unless it has to go somewhere.
      const blank = { fetchKey: key, sources: [], targets: [], fetchesPerSecond: 0 };
      const need = cq && (this.#needIn(cq.signed) ?? (rebalance ? undefined : blank));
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
      if (executor && job.need.on) this.#overlay.keepProbing(executor);

      // An executor that did not answer keeps its CQs until the failure detector finds it dead.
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
    return (await appoint(membership, this.#replicator, appointings)) && isComplete;
  }
}
