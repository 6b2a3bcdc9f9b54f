// One peer, as its clients see it: the paper's join, leave, post and terminate, and the rest.
import { type Definition, isStream } from '../cq/definition.ts';
import { scrub } from '../cq/signing/secrets.ts';
import type { Reading } from '../cq/watch/reading.ts';
import { compileWatch } from '../cq/watch/watch.ts';
import type { PeerId } from '../dht/identifiers.ts';
import type { Member } from '../overlay/member.ts';
import type { Contact } from '../overlay/transport.ts';
import { compareText } from '../runtime/collections.ts';
import { PeercqError } from '../runtime/errors.ts';
import type { ValueObject } from '../values/value.ts';
import { overlayReportOf } from './executor/built-in-sources.ts';
import { shortfallOf } from './initiator/initiator.ts';
import { Lifecycle } from './lifecycle.ts';
import { INVITE_CONTACTS_MAX } from './limits.ts';
import { survey } from './reports/survey.ts';
import type {
  CqDetail,
  CqPage,
  Explanation,
  HistoryPoint,
  ListRequest,
  PeerStatistics,
  PeerStatus,
  PeerView,
  Posted,
  Published,
  SubscribeRequest,
  Subscription,
  SurveyedPeer,
  Terminated,
} from './views.ts';
import { type PeerOptions, type Roles, type World, wire } from './wiring.ts';

export type { PeerOptions, World };

export class Peer {
  readonly id: PeerId;
  /** For the simulator's checkers and for metrics. Clients use the methods. */
  readonly roles: Roles;
  readonly #account: string;
  readonly #lifecycle: Lifecycle;

  private constructor(options: PeerOptions, world: World) {
    this.id = world.transport.peer;
    const halting = new AbortController();
    this.roles = wire(options, world, halting.signal);
    this.#account = options.account.id;
    this.#lifecycle = new Lifecycle(this.roles, halting);
  }

  /** Resolves once the peer has joined, holds what it owns, and serves. */
  static async start(options: PeerOptions, world: World): Promise<Peer> {
    const peer = new Peer(options, world);
    await peer.#lifecycle.join(options.join ?? []);
    return peer;
  }

  /** Itself and a few live members, for an invite. */
  contacts(): Contact[] {
    const { self, membership } = this.roles.overlay;
    return [self, ...membership.alive()]
      .filter(({ addresses }) => addresses.length > 0)
      .slice(0, INVITE_CONTACTS_MAX)
      .map(({ peer, addresses }) => ({ peer, addresses }));
  }

  /** Resolves once the CQs are replicated. If one is refused, none is installed. */
  async post(definitions: readonly Definition[]): Promise<Posted[]> {
    return this.roles.initiator.post(definitions);
  }

  /** A ref is a name, an id, or the start of an id. */
  terminate(refs: readonly string[]): Promise<Terminated[]> {
    return this.roles.initiator.terminate(refs);
  }

  pause(refs: readonly string[]): Promise<Posted[]> {
    return this.roles.initiator.setPaused(refs, true);
  }

  resume(refs: readonly string[]): Promise<Posted[]> {
    return this.roles.initiator.setPaused(refs, false);
  }

  list(request: ListRequest = {}): Promise<CqPage> {
    return this.roles.reporter.list(request);
  }

  show(ref: string): Promise<CqDetail> {
    return this.roles.reporter.show(ref);
  }

  history(ref: string): Promise<HistoryPoint[]> {
    return this.roles.reporter.history(ref);
  }

  explain(ref: string): Promise<Explanation> {
    return this.roles.reporter.explain(ref);
  }

  /** Resolves once the rows are replicated. A batch id that was used before adds nothing. */
  async publish(
    stream: string,
    rows: readonly ValueObject[],
    batchId?: string,
  ): Promise<Published> {
    const { published, overlay } = this.roles;
    const copies = await published.publish(this.#account, stream, rows, batchId);
    return { rows: rows.length, warning: shortfallOf(copies, overlay.expectedCopies) };
  }

  /** A CQ given by name is followed through its later generations too. */
  async subscribe({ refs = [], from, signal }: SubscribeRequest): Promise<Subscription> {
    const { catalogue, inbox } = this.roles;
    const listed = await catalogue.resolve(refs);
    const ids = new Set(listed.map(({ id }) => id));
    const names = new Set(listed.flatMap(({ name }, at) => (name === refs[at] ? name : [])));

    const isWanted = ({ cq, name }: { cq: string; name: string }): boolean =>
      refs.length === 0 || ids.has(cq) || names.has(name);
    return inbox.follow(this.#account, from, isWanted, this.#lifecycle.untilHalted(signal));
  }

  peers(): PeerView[] {
    const { self, membership } = this.roles.overlay;
    const viewOf = ({ peer, name, donation, addresses }: Member): PeerView => {
      const state = membership.stateOf(peer) ?? 'dead';
      return { peer, name, state, donation, addresses, self: peer === self.peer };
    };
    return [self, ...membership.others(), ...membership.missing()]
      .map(viewOf)
      .sort((a, b) => compareText(a.name, b.name) || compareText(a.peer, b.peer));
  }

  /** The known peers, with their places on the ring and what each is doing. */
  survey(): Promise<SurveyedPeer[]> {
    const { rpc, timing } = this.roles.overlay;
    return survey(rpc, this.peers(), timing.probeTimeoutMs);
  }

  /** Reads a watch's item once from this peer, under its address guard, and stores nothing. */
  async tryOut(definition: Definition): Promise<Reading> {
    if (isStream(definition)) throw new PeercqError('invalid', 'Only a watch can be tried out.');

    const { request, extraction, timeoutMs } = compileWatch(definition);
    const { reading } = await this.roles.poller.readOnce(request, extraction, timeoutMs);
    return reading.kind === 'value'
      ? reading
      : { ...reading, reason: scrub(reading.reason, definition) };
  }

  /** Counters since this peer started. */
  statistics(): PeerStatistics {
    const { poller, outbox, committer, budget, roster } = this.roles;
    const { checks, failedChecks, originRequests, lag } = poller.statistics;
    return {
      checks,
      failedChecks,
      originRequests,
      lag,
      notifications: committer.notifications,
      deliveries: outbox.outcomes,
      streams: Array.from(budget.queries, (hosted) => ({
        cq: roster.get(hosted.key)?.signed.id ?? hosted.key,
        statistics: hosted.statistics(),
      })),
    };
  }

  status(): PeerStatus {
    const { overlay, repair, executions, poller, store, roster } = this.roles;
    const { peer, name, addresses, donation } = overlay.self;
    const { alive, suspect, dead, replicasShort } = overlayReportOf(overlay, repair);
    const { load, owned, executing } = this.roles.workload();

    let outbox = 0;
    for (const key of executions.claimed.keys()) outbox += roster.backlog.sizeOf(key);

    const problems = [
      store.failure,
      dead.length > 0 && `Not answering: ${dead.join(', ')}.`,
      replicasShort > 0 && `Some entries have ${replicasShort} fewer copies than they should.`,
      load >= 1 && 'This peer is full, and takes no more CQs.',
    ].filter((problem) => typeof problem === 'string');

    return {
      peer,
      name,
      account: this.#account,
      addresses,
      donation,
      load,
      rf: overlay.rf,
      peers: { alive, suspect, dead: dead.length },
      owned,
      executing,
      sources: poller.sources,
      entries: store.size,
      outbox,
      replicasShort,
      problems,
    };
  }

  /** Hands its work over, within a few seconds. The others expect it back. */
  stop(): Promise<void> {
    return this.#lifecycle.stop();
  }

  /** Hands everything over, for good. If that cannot be done, it stays and says so. */
  leave(): Promise<void> {
    return this.#lifecycle.leave();
  }
}
