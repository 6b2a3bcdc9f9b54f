// Keeps a peer's view of the ring true. Joins race freely and converge here, without the paper's locks.
import { z } from 'zod';
import { identifiersOf, type PeerId } from '../dht/identifiers.ts';
import { uniqueBy } from '../runtime/collections.ts';
import { attempt, PeercqError } from '../runtime/errors.ts';
import { pick } from '../runtime/random.ts';
import type { Tasks } from '../runtime/tasks.ts';
import type { Lookup } from './lookup.ts';
import { greetingSchema, lostMemberSchema, type Member, memberSchema } from './member.ts';
import type { Membership } from './membership.ts';
import { type CallOptions, method, type Rpc } from './rpc.ts';
import type { Timing } from './timing.ts';
import type { Contact } from './transport.ts';

const HELLO = method({
  name: 'hello',
  request: greetingSchema.extend({ isJoining: z.boolean() }),
  reply: z.object({
    member: memberSchema,
    introductions: z.array(memberSchema),
    /** In a small overlay: the members that have left or, for a joiner, all members. */
    roll: z.array(lostMemberSchema),
  }),
  urgent: true,
});

/** One round in this many checks a whole identifier from afar, which untangles a ring that loops. */
const EXPLORE_EVERY_ROUNDS = 8;

interface Parts {
  readonly membership: Membership;
  readonly lookup: Lookup;
  readonly rpc: Rpc;
  readonly tasks: Tasks;
  readonly timing: Timing;
}

export class Stabilizer {
  readonly #parts: Parts;
  readonly #greetings = new Map<PeerId, Promise<unknown>>();
  #round = 0;
  /** Set during a first join, when it admits no joiners: two could form a ring of their own. */
  #isOutside = false;

  constructor(parts: Parts) {
    this.#parts = parts;
    parts.rpc.handle(HELLO, (greeting) => this.#answerHello(greeting));
  }

  start(): void {
    const { tasks, timing } = this.#parts;
    tasks.every(timing.stabilizeMs, () => this.#stabilize());
    tasks.every(timing.stabilizeMs, () => this.#retryLost());
  }

  /**
   * Enters the ring through whichever contact answers first, and gives the others a moment.
   * Rejects with the first contact's error if none does.
   */
  async join(contacts: readonly Contact[], timeoutMs: number, isFirstTime: boolean): Promise<void> {
    this.#isOutside = isFirstTime;
    const greetings = contacts.map((contact) => this.#greet(contact, { timeoutMs }, isFirstTime));
    const guide = await Promise.any(greetings).catch(({ errors }: AggregateError) => {
      throw errors[0];
    });
    this.#isOutside = false;
    await this.enterThrough(guide);
  }

  /** Meets the neighbours of each of this peer's identifiers in the guide's ring. */
  async enterThrough(guide: Member): Promise<void> {
    const { membership } = this.#parts;
    await Promise.all(identifiersOf(membership.self).map(({ key }) => this.#explore(key, guide)));

    // Each greeting can bring closer introductions; twice covers all but racing joins.
    for (let round = 0; round < 2; round++) await Promise.all(this.#greetings.values());
  }

  /** Tells every known member of a change in this peer's record. */
  async announce(): Promise<void> {
    await Promise.all(this.#parts.membership.alive().map((member) => attempt(this.#greet(member))));
  }

  /** Handles a member's record heard in passing. An unknown one must first answer a greeting. */
  consider(member: Member, introducer?: Contact): void {
    const { membership, tasks } = this.#parts;
    const { peer } = member;
    if (peer === membership.self.peer) return;

    const known = membership.get(peer);
    if (known) {
      if (member.incarnation > known.incarnation) membership.admit(member);
    } else if (!member.departure && !this.#greetings.has(peer) && membership.wants(member)) {
      const greeting = tasks.run(() => this.#greetStranger(member, introducer));
      this.#greetings.set(peer, greeting);
      void greeting.then(() => this.#greetings.delete(peer));
    }
  }

  async #greetStranger(member: Member, introducer: Contact | undefined): Promise<void> {
    if ((await attempt(this.#greet(member, { via: 'direct' }))) || !introducer) return;

    await this.#greet(member, { via: introducer });
    this.#parts.rpc.setDetour(member.peer, introducer);
  }

  async #greet(contact: Contact, options: CallOptions = {}, isJoining = false): Promise<Member> {
    const { membership, rpc, timing } = this.#parts;
    const { member, introductions, roll } = await rpc.call(
      contact,
      HELLO,
      { from: membership.self, outdated: membership.outdatedFor(contact.peer), isJoining },
      { timeoutMs: timing.probeTimeoutMs, ...options },
    );

    membership.admit(member);
    membership.addLost(roll);
    if (!membership.self.departure) for (const other of introductions) this.consider(other, member);
    return member;
  }

  #answerHello({
    from,
    outdated,
    isJoining,
  }: z.infer<typeof HELLO.request>): z.infer<typeof HELLO.reply> {
    const { membership } = this.#parts;
    if (isJoining && this.#isOutside)
      throw new PeercqError('unavailable', 'That peer has not joined yet.');
    membership.refute(outdated);

    const known = membership.recordOf(from.peer);

    // A peer that can send but not hear keeps saying hello; it must answer one to be revived.
    if (known && from.incarnation <= known.incarnation) this.consider(from);
    else if (known || (!from.departure && membership.wants(from))) membership.admit(from);

    const roll = membership.isSmall
      ? membership.allAsLost().filter(({ member }) => isJoining || member.departure === 'left')
      : [];
    return { member: membership.self, introductions: this.#introductionsFor(from), roll };
  }

  #introductionsFor(member: Member): Member[] {
    const { membership } = this.#parts;
    if (membership.isSmall) return membership.alive();

    const nearby = identifiersOf(member)
      .filter(({ key }) => membership.leaves.covers(key))
      .flatMap(({ key }) => membership.around(key, membership.leafCount))
      .filter(({ peer }) => membership.stateOf(peer) === 'alive');
    return uniqueBy(nearby, ({ peer }) => peer);
  }

  async #explore(key: string, guide: Member): Promise<void> {
    for (const member of await this.#parts.lookup.explore(key, guide)) this.consider(member, guide);
  }

  async #stabilize(): Promise<void> {
    const { membership, lookup, tasks } = this.#parts;
    const own = identifiersOf(membership.self);
    const identifier = own[this.#round++ % own.length];
    const guide = pick(tasks.random, membership.alive());
    if (!identifier || !guide) return;

    // The peers at the edge of a leaf set know who lies just beyond it.
    const leaves = membership.around(identifier.key, membership.leafCount).slice(1);
    await attempt(this.#greet(pick(tasks.random, leaves) ?? guide));
    if (membership.isSmall) return;

    if (tasks.random() < 1 / EXPLORE_EVERY_ROUNDS) await this.#explore(identifier.key, guide);

    const gap = pick(tasks.random, membership.fingers.gaps);
    const finger = gap === undefined ? undefined : (await lookup.locate(gap)).nearby[0];
    if (finger && !membership.get(finger.peer)) await this.#greet(finger);
  }

  /** This is how a ring re-forms after a full restart, and how two merge after a partition. */
  async #retryLost(): Promise<void> {
    const lost = this.#parts.membership.nextLost();
    if (!lost) return;

    const member = await this.#greet(lost, { via: 'direct' });
    if (!member.departure) await this.enterThrough(member);
  }
}
