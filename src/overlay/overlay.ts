// One peer's place in the overlay: its view, failure detection and lookups, wired together.
import { z } from 'zod';
import type { PeerId } from '../dht/identifiers.ts';
import { attempt, messageOf, PeercqError } from '../runtime/errors.ts';
import { pick } from '../runtime/random.ts';
import type { Storage } from '../runtime/storage.ts';
import type { Tasks } from '../runtime/tasks.ts';
import { FailureDetector } from './failure-detector.ts';
import { LOST_EXPECTED_MS, NEIGHBOURS_PER_SIDE } from './limits.ts';
import { Lookup } from './lookup.ts';
import { lostMemberSchema, type Member } from './member.ts';
import { Membership } from './membership.ts';
import type { PauseDetector } from './pause-detector.ts';
import { Rpc } from './rpc.ts';
import { Stabilizer } from './stabilizer.ts';
import type { Timing } from './timing.ts';
import type { Contact, Transport } from './transport.ts';

const SAVED_MEMBERS_KEY = 'overlay/members';

/** What a peer needs to find its way back after a restart. */
const savedMembersSchema = z.object({ incarnation: z.int(), roll: z.array(lostMemberSchema) });

export interface OverlayOptions {
  readonly name: string;
  readonly donation: number;
  readonly rf: number;
  readonly timing: Timing;
}

export class Overlay {
  readonly rf: number;
  readonly timing: Timing;
  readonly tasks: Tasks;
  readonly rpc: Rpc;
  readonly membership: Membership;
  readonly lookup: Lookup;
  readonly #storage: Storage;
  readonly #detector: FailureDetector;
  readonly #stabilizer: Stabilizer;
  /** Far peers whose death matters here, and the monotonic time until which it does. */
  readonly #probedUntil = new Map<PeerId, number>();

  constructor(options: OverlayOptions, transport: Transport, storage: Storage, tasks: Tasks) {
    const { name, donation, rf, timing } = options;
    const saved = savedMembersSchema.optional().parse(storage.get('local', SAVED_MEMBERS_KEY));
    const incarnation = (saved?.incarnation ?? 0) + 1;
    const self = { peer: transport.peer, addresses: transport.addresses(), name, donation };

    // Two more a side than any list needs, so that the view stays exact when neighbours die.
    const leafCount = 2 * (Math.max(NEIGHBOURS_PER_SIDE, Math.ceil(rf / 2)) + 2);
    const membership = new Membership({ incarnation, ...self }, leafCount, tasks.clock);
    membership.addLost(saved?.roll ?? []);
    const rpc = new Rpc(transport, tasks.log, timing.requestTimeoutMs);
    const lookup = new Lookup(membership, rpc, rf, timing);
    const parts = { membership, lookup, rpc, tasks, timing };

    this.rf = rf;
    this.timing = timing;
    this.tasks = tasks;
    this.rpc = rpc;
    this.membership = membership;
    this.lookup = lookup;
    this.#storage = storage;
    this.#stabilizer = new Stabilizer(parts);
    this.#detector = new FailureDetector({
      isProbed: (peer) =>
        membership.isSmall || membership.leaves.peers.has(peer) || this.#probedUntil.has(peer),
      meet: (member) => this.#stabilizer.consider(member),
      ...parts,
    });
  }

  get self(): Member {
    return this.membership.self;
  }

  get pauses(): PauseDetector {
    return this.#detector.pauses;
  }

  /** How many copies of an entry the known members should give, if all were up. */
  get expectedCopies(): number {
    const { membership } = this;
    return Math.min(this.rf + 1, 1 + membership.others().length + membership.missing().length);
  }

  /** A peer that has never met another must reach one of the contacts, if any are given. */
  async join(contacts: readonly Contact[]): Promise<void> {
    const { membership, tasks, timing } = this;
    const known = membership.lost().map(({ member }) => member);
    const invited = contacts.filter(({ peer }) => peer !== this.self.peer);

    this.rpc.listen();
    this.#detector.start();
    if (known.length > 0) {
      await attempt(
        this.#stabilizer.join([...known, ...invited], 2 * timing.probeTimeoutMs, false),
      );
    } else if (invited.length > 0) {
      await this.#stabilizer
        .join(invited, timing.requestTimeoutMs, true)
        .catch((error: unknown) => {
          const advice =
            'Check that the inviting peer is running and reachable, or get a new invite.';
          const message = `No peer in the invite answered. ${advice} (${messageOf(error)})`;
          throw new PeercqError('unavailable', message, { cause: error });
        });
    }

    await attempt(this.#saveMembers());
    membership.onChange(tasks.coalesce(0, () => this.#saveMembers()));
    this.#stabilizer.start();
    tasks.every(timing.stabilizeMs, () => this.#prune());
    // The saved list says when each member was last known to be alive, so it is kept fresh.
    tasks.every(LOST_EXPECTED_MS / 7, () => this.#saveMembers());
  }

  /** Adds or drops identifiers while running (thesis 2.3.2.1). */
  async donate(donation: number): Promise<void> {
    this.membership.revise({ donation });
    await this.#enterRing();
  }

  /** Undoes a departure. */
  async rejoin(): Promise<void> {
    this.membership.revise({ departure: undefined });
    await this.#enterRing();
  }

  /** Steps off the ring, so that nobody has to wait for a failure to be detected. */
  async depart(departure: 'stopped' | 'left'): Promise<void> {
    this.membership.revise({ departure });
    await Promise.all([this.#stabilizer.announce(), attempt(this.#saveMembers())]);
  }

  /** Keeps probing a live peer beyond the leaves, such as a pinned executor, for two rematches. */
  keepProbing(member: Member): void {
    this.#probedUntil.set(member.peer, this.tasks.clock.monotonic() + 2 * this.timing.rematchMs);
    if (!this.membership.get(member.peer)) this.membership.admit(member);
  }

  async #enterRing(): Promise<void> {
    await this.#stabilizer.announce();

    const guide = pick(this.tasks.random, this.membership.alive());
    if (guide) await this.#stabilizer.enterThrough(guide);
  }

  #prune(): void {
    const now = this.tasks.clock.monotonic();
    for (const [peer, until] of this.#probedUntil) if (until < now) this.#probedUntil.delete(peer);
    this.membership.prune((peer) => this.#probedUntil.has(peer));
  }

  #saveMembers(): Promise<void> {
    const { self, membership } = this;
    const value = {
      incarnation: self.incarnation,
      roll: membership.allAsLost(),
    };
    return this.#storage.write([{ table: 'local', key: SAVED_MEMBERS_KEY, value }]);
  }
}
