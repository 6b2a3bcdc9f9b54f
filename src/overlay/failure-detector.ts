// Decides who is alive, suspect or dead. Only a peer's own probes make it declare another dead.
import { z } from 'zod';
import { identifiersOf, type PeerId } from '../dht/identifiers.ts';
import { uniqueBy } from '../runtime/collections.ts';
import { attempt } from '../runtime/errors.ts';
import { shuffled } from '../runtime/random.ts';
import type { Tasks } from '../runtime/tasks.ts';
import { INDIRECT_PROBES, SUSPICION_EXTENSIONS_MAX } from './limits.ts';
import type { Lookup } from './lookup.ts';
import { greetingSchema, type Member, memberSchema } from './member.ts';
import type { Membership } from './membership.ts';
import { PauseDetector } from './pause-detector.ts';
import { method, type Rpc } from './rpc.ts';
import type { Timing } from './timing.ts';
import type { Contact } from './transport.ts';

const PROBE = method({
  name: 'probe',
  request: greetingSchema,
  reply: memberSchema,
  urgent: true,
});

const RUMOUR = method({
  name: 'rumour',
  request: z.object({ silent: z.string() }),
  reply: z.null(),
  urgent: true,
});

interface Parts {
  readonly membership: Membership;
  readonly lookup: Lookup;
  readonly rpc: Rpc;
  readonly tasks: Tasks;
  readonly timing: Timing;
  /** Whether a peer's death matters here. Others are not probed, and are dropped if found silent. */
  isProbed(peer: PeerId): boolean;
  /** Called with each peer that probes this one, in case it is a stranger. */
  meet(member: Member): void;
}

export class FailureDetector {
  readonly pauses: PauseDetector;
  readonly #parts: Parts;
  /** The peers being probed, each with whether to tell its neighbours if it proves silent. */
  readonly #examining = new Map<PeerId, boolean>();
  /** Suspects that have probed this peer during their countdown. */
  readonly #heard = new Set<PeerId>();
  #probeQueue: PeerId[] = [];

  constructor(parts: Parts) {
    const { membership, rpc, tasks, timing } = parts;
    this.#parts = parts;
    this.pauses = new PauseDetector(
      tasks.clock,
      timing.probeIntervalMs,
      timing.probeIntervalMs + timing.probeTimeoutMs,
    );

    rpc.handle(PROBE, ({ from, outdated }) => {
      membership.refute(outdated);
      if (membership.stateOf(from.peer) === 'suspect') this.#heard.add(from.peer);
      parts.meet(from);
      return membership.self;
    });
    rpc.handle(RUMOUR, ({ silent }) => {
      this.#examine(silent, false);
      return null;
    });
    rpc.onSilence((peer) => this.#examine(peer, true));
  }

  start(): void {
    const { membership, tasks, timing, isProbed } = this.#parts;
    tasks.every(timing.probeIntervalMs, () => {
      this.pauses.check();

      // Going round in a shuffled order bounds the time until a failure is first noticed.
      if (this.#probeQueue.length === 0) {
        const others = membership.others().map(({ peer }) => peer);
        this.#probeQueue = shuffled(tasks.random, others.filter(isProbed));
      }
      const peer = this.#probeQueue.pop();
      if (peer !== undefined) this.#examine(peer, true);
    });
  }

  #examine(peer: PeerId, tellOthers: boolean): void {
    const { membership, tasks } = this.#parts;
    const member = membership.get(peer);
    if (!member || member === membership.self) return;

    // If a rumour arrives during the probe, the neighbours know already and need not be told.
    const isUnderWay = this.#examining.has(peer);
    if (!isUnderWay || !tellOthers) this.#examining.set(peer, tellOthers);
    if (isUnderWay) return;

    void tasks.run(async () => {
      try {
        await this.#probeOrSuspect(member);
      } finally {
        this.#examining.delete(peer);
      }
    });
  }

  async #probeOrSuspect(member: Member): Promise<void> {
    const { membership, rpc, tasks, isProbed } = this.#parts;
    const pauses = this.pauses.check();
    if (await this.#isReachable(member)) return;

    // Silence proves nothing if this peer was the one asleep, or the member has since restarted.
    const isCurrent = membership.get(member.peer)?.incarnation === member.incarnation;
    if (this.pauses.check() !== pauses || !isCurrent) return;
    if (!isProbed(member.peer)) {
      membership.forget(member.peer);
      return;
    }

    tasks.log.debug({ peer: member.peer }, `${member.name} is suspect`);
    membership.suspect(member.peer);
    rpc.abandon(member.peer);
    rpc.setDetour(member.peer, undefined);
    if (this.#examining.get(member.peer)) void tasks.run(() => this.#spreadRumour(member));

    await this.#awaitRefutation(member);
  }

  async #awaitRefutation(member: Member): Promise<void> {
    const { membership, tasks, timing } = this.#parts;
    const isSuspect = (): boolean => membership.stateOf(member.peer) === 'suspect';

    let cancel = (): void => {};
    const startCountdown = (extensions: number): void => {
      const pauses = this.pauses.check();
      const { lateMs } = this.pauses;
      this.#heard.delete(member.peer);

      // Even a late answer clears the suspect, so one probe waits for the whole countdown.
      void tasks.run(() => this.#probe(member, 'direct', timing.suspicionMs));
      cancel = tasks.after(timing.suspicionMs, () => {
        if (!isSuspect()) return;
        if (this.pauses.check() !== pauses) return startCountdown(extensions);

        // Allow more time if this peer is running late, or if the suspect still sends its own
        // probes.
        const isSlow =
          this.#heard.has(member.peer) || this.pauses.lateMs - lateMs > timing.probeTimeoutMs;
        if (isSlow && extensions > 0) return startCountdown(extensions - 1);

        tasks.log.warn({ peer: member.peer }, `${member.name} is dead`);
        membership.markDead(membership.get(member.peer) ?? member);
      });
    };

    startCountdown(SUSPICION_EXTENSIONS_MAX);
    while (isSuspect() && !(await this.#isReachable(member))) {
      await tasks.sleep(timing.probeIntervalMs);
    }
    cancel();
    this.#heard.delete(member.peer);
  }

  /** Probes directly, then through others, and remembers the way that worked. */
  async #isReachable(member: Member): Promise<boolean> {
    const { membership, rpc, tasks, isProbed } = this.#parts;
    if (await this.#probe(member, 'direct')) {
      rpc.setDetour(member.peer, undefined);
      return true;
    }
    if (!isProbed(member.peer)) return false;

    const candidates = membership.alive().filter(({ peer }) => peer !== member.peer);
    const helpers = shuffled(tasks.random, candidates).slice(0, INDIRECT_PROBES);
    const answers = await Promise.all(helpers.map((helper) => this.#probe(member, helper)));
    const helper = helpers[answers.indexOf(true)];
    if (helper) rpc.setDetour(member.peer, helper);
    return helper !== undefined;
  }

  async #probe(
    member: Member,
    via: Contact | 'direct',
    timeoutMs = this.#parts.timing.probeTimeoutMs,
  ): Promise<boolean> {
    const { membership, rpc } = this.#parts;
    const request = { from: membership.self, outdated: membership.outdatedFor(member.peer) };
    const options = { timeoutMs, via };
    const answer = await attempt(rpc.call(member, PROBE, request, options));
    if (answer && membership.recordOf(member.peer)) membership.admit(answer);
    return answer !== undefined;
  }

  /** Prompts the neighbours of each of the suspect's identifiers to probe it for themselves. */
  async #spreadRumour(suspect: Member): Promise<void> {
    const { lookup, rpc, timing } = this.#parts;
    const placements = await Promise.all(
      identifiersOf(suspect).map(({ key }) => lookup.locate(key, suspect.peer)),
    );

    const neighbours = placements.flatMap(({ nearby }) => nearby);
    const options = { timeoutMs: timing.probeTimeoutMs };
    await Promise.all(
      uniqueBy(neighbours, ({ peer }) => peer).map((neighbour) =>
        attempt(rpc.call(neighbour, RUMOUR, { silent: suspect.peer }, options)),
      ),
    );
  }
}
