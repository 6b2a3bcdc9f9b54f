// Writes a spec or a tombstone to the catalogue and to the CQ's ring keys, even across a crash.
import { isSpec } from '../../cq/signing/signed-definition.ts';
import type { RingKey } from '../../dht/key.ts';
import type { Member } from '../../overlay/member.ts';
import type { Overlay } from '../../overlay/overlay.ts';
import { entryOf, isOf, ringKeyOf } from '../../replication/entry.ts';
import { catalogueKind } from '../../replication/kinds/catalogue-entry.ts';
import {
  type Appointment,
  type CqValue,
  cqKind,
  isLive,
  rankAfter,
} from '../../replication/kinds/cq-entry.ts';
import type { Receipt, Replicator, Write } from '../../replication/replicator.ts';
import { chunks, getOrAdd } from '../../runtime/collections.ts';
import { required } from '../../runtime/invariant.ts';
import { CQS_PER_BATCH } from '../limits.ts';
import { type Listed, listedOf, listingEntryOf } from './catalogue.ts';

export interface Installation {
  readonly listed: Listed;
  /** For the ring key where it runs, if it gets a new executor. */
  readonly appointing?: { readonly appointment: Appointment; readonly executor: Member };
}

export interface Installed {
  /** Of the write to the CQ's newest ring key. */
  readonly receipt: Receipt;
  /** The fewer of the copies of the CQ and of its listing. */
  readonly copies: number;
}

export class Installer {
  readonly #overlay: Overlay;
  readonly #replicator: Replicator;
  /** The unapplied listings stored here. True marks one that was unapplied at the last round too. */
  readonly #unapplied = new Map<string, boolean>();

  constructor(overlay: Overlay, replicator: Replicator) {
    this.#overlay = overlay;
    this.#replicator = replicator;

    replicator.store.onChange((changes) => {
      for (const [key, entry] of changes) {
        if (isOf(catalogueKind, entry) && !entry.value.isApplied) this.#unapplied.set(key, false);
        else this.#unapplied.delete(key);
      }
    });
  }

  start(): void {
    const { tasks, timing } = this.#overlay;
    tasks.every(2 * timing.stabilizeMs, () => this.#resume());
  }

  /** What the ring holds under these keys. */
  async read(keys: readonly RingKey[]): Promise<Map<RingKey, CqValue>> {
    const entries = await this.#replicator.read(keys.map((key) => ({ from: key, to: `${key}/` })));
    return new Map(
      entries.flatMap((entry) => (isOf(cqKind, entry) ? [[entry.key, entry.value]] : [])),
    );
  }

  /**
   * The listing goes first, so that whatever is left undone can be found there. Then the statement
   * goes to the CQ's newest ring key, and last to its old ones, where the CQ then stops running.
   */
  async install<Job extends Installation>(
    installations: readonly Job[],
    held: ReadonlyMap<RingKey, CqValue>,
  ): Promise<Map<Job, Installed>> {
    const keys = installations.flatMap(({ listed }) => newestFirst(listed));
    const executors = await this.#executorsOf(keys, held);
    const plans = installations.map((installation) => {
      const { listed, appointing } = installation;
      const [newest, ...older] = newestFirst(listed).map((key, at): Write => {
        const appointed = at === 0 ? appointing : undefined;
        const alsoTo = [executors.get(key), appointed?.executor].filter(
          (member) => member !== undefined,
        );
        return {
          entries: [
            entryOf(
              cqKind,
              key,
              cqValueOf(
                listed,
                [held.get(key), at === 0 ? carriedOver(listed, held) : undefined],
                appointed?.appointment,
              ),
            ),
          ],
          alsoTo,
        };
      });
      const listing: Write = { entries: [listingEntryOf(listed)] };
      return { installation, listing, newest: required(newest, "the CQ's ring key"), older };
    });

    const listingReceiptOf = await this.#writeAll(plans.map(({ listing }) => listing));
    const receiptOf = await this.#writeAll(plans.map(({ newest }) => newest));
    await this.#writeAll(plans.flatMap(({ older }) => older));

    const applied = installations.map(({ listed }) => ({
      entries: [listingEntryOf({ ...listed, isApplied: true })],
    }));
    void this.#overlay.tasks.run(() => this.#replicator.write(applied));

    return new Map(
      plans.map(({ installation, listing, newest }) => {
        const receipt = receiptOf(newest);
        return [
          installation,
          { receipt, copies: Math.min(copiesOf(receipt), copiesOf(listingReceiptOf(listing))) },
        ];
      }),
    );
  }

  /** Throws unless each write has at least one copy. */
  async #writeAll(writes: readonly Write[]): Promise<(write: Write) => Receipt> {
    const receiptOf = await this.#replicator.write(writes);
    for (const write of writes) receiptOf(write);
    return receiptOf;
  }

  /** An executor must hear at once, and may be pinned far from the CQ's list. */
  async #executorsOf(
    keys: readonly RingKey[],
    held: ReadonlyMap<RingKey, CqValue>,
  ): Promise<Map<RingKey, Member | undefined>> {
    const { lookup, membership } = this.#overlay;
    const found = new Map<string, Promise<Member | undefined>>();
    const executors = new Map<RingKey, Member | undefined>();

    for (const key of keys) {
      const cq = held.get(key);
      const peer = isLive(cq) ? cq.appointment?.executor : undefined;
      if (peer === undefined || (membership.stateOf(peer) ?? 'alive') !== 'alive') continue;
      executors.set(key, await getOrAdd(found, peer, () => lookup.find(peer)));
    }
    return executors;
  }

  async #resume(): Promise<void> {
    const { ring, self } = this.#overlay.membership;
    const overdue: string[] = [];
    for (const [key, isOverdue] of this.#unapplied) {
      if (isOverdue && ring.owner(ringKeyOf(key)).peer === self.peer) overdue.push(key);
      this.#unapplied.set(key, true);
    }

    for (const keys of chunks(overdue, CQS_PER_BATCH)) {
      const listed = keys.flatMap((key) => listedOf(this.#replicator.store.entry(key)) ?? []);
      const held = await this.read(listed.flatMap(newestFirst));
      await this.install(
        listed.map((cq) => ({ listed: cq })),
        held,
      );
    }
  }
}

/** The ring keys that a CQ has had, starting with the one where it runs or last ran. */
export function newestFirst({ statement, places }: Listed): RingKey[] {
  const keys = places.map(({ key }) => key);
  return 'place' in statement ? [...new Set([statement.place, ...keys])] : keys;
}

function copiesOf({ placement, holders }: Receipt): number {
  return placement.replicas.filter(({ peer }) => holders.includes(peer)).length;
}

/** The appointment and state are included, so that no holder sees the CQ without an executor. */
function cqValueOf(
  { statement }: Listed,
  known: readonly (CqValue | undefined)[],
  appointment: Appointment | undefined,
): CqValue {
  if (!isSpec(statement)) return { ending: statement };

  const stated: CqValue = { signed: statement, appointment, ordinal: 0 };
  return known.filter((cq) => cq !== undefined).reduce(cqKind.merge, stated);
}

/** A CQ that moves to a new ring key loses its baseline, but keeps `failing` and its count of firings. */
function carriedOver(
  { statement, places }: Listed,
  held: ReadonlyMap<RingKey, CqValue>,
): CqValue | undefined {
  const before = places[1] && held.get(places[1].key);
  if (!isSpec(statement) || !isLive(before) || !before.state) return undefined;
  if (before.signed.place === statement.place) return undefined;

  // This outranks any old state at the new ring key, and the first step there outranks this.
  const { fired, failing } = before.state.progress;
  const progress = { since: String(statement.version), fired, failing };
  const { ordinal } = before;
  return {
    signed: statement,
    state: {
      epoch: 0,
      executor: '',
      term: '',
      step: 0,
      rank: rankAfter(undefined, progress, ordinal),
      progress,
    },
    ordinal,
  };
}
