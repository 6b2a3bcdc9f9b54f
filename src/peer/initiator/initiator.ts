// The initiator's role: posts, pauses and terminates its account's CQs (thesis 2.3.1).

import { type Definition, isStream } from '../../cq/definition.ts';
import { scrub } from '../../cq/signing/secrets.ts';
import type { Account } from '../../cq/signing/signature.ts';
import { isSpec, signTombstone } from '../../cq/signing/signed-definition.ts';
import { compileStream } from '../../cq/stream/stream-query.ts';
import type { RingKey } from '../../dht/key.ts';
import type { PublishedStreams } from '../../monitors/streams/inputs/published.ts';
import type { Overlay } from '../../overlay/overlay.ts';
import {
  type Appointment,
  appointmentAfter,
  type CqValue,
  isLive,
} from '../../replication/kinds/cq-entry.ts';
import { chunks, compareText, getOrAdd, uniqueBy } from '../../runtime/collections.ts';
import { PeercqError } from '../../runtime/errors.ts';
import { required } from '../../runtime/invariant.ts';
import { Limiter } from '../../runtime/limiter.ts';
import { CQS_PER_BATCH } from '../limits.ts';
import type { Match, Matcher } from '../matching/matcher.ts';
import { byNeed } from '../matching/need.ts';
import type { Posted, Terminated } from '../views.ts';
import { Buckets } from './buckets.ts';
import type { Catalogue, Listed } from './catalogue.ts';
import {
  listedAfter,
  type PlannedChange,
  planPause,
  planPost,
  type StoredCqs,
  versionOf,
} from './changes.ts';
import { type Installed, type Installer, newestFirst } from './installer.ts';
import type { Quota } from './quota.ts';

interface Parts {
  readonly account: Account;
  readonly overlay: Overlay;
  readonly catalogue: Catalogue;
  readonly installer: Installer;
  readonly matcher: Matcher;
  readonly quota: Quota;
  readonly published: PublishedStreams;
}

export class Initiator {
  readonly #parts: Parts;
  readonly #buckets: Buckets;
  /** One change at a time, so that two on one CQ get successive versions and neither is lost. */
  readonly #changes: Limiter;

  constructor(parts: Parts) {
    this.#parts = parts;
    this.#changes = new Limiter({ atOnce: 1 }, parts.overlay.tasks);
    this.#buckets = new Buckets(parts.overlay);
  }

  /** Nothing is written until every CQ has an executor that is willing and has room. */
  post(definitions: readonly Definition[]): Promise<Posted[]> {
    refuseRepeats(definitions);

    return this.#changes.run(async () => {
      const { account, catalogue, overlay } = this.#parts;
      const held = new Map<RingKey, CqValue>();
      const plans: PlannedChange[] = [];
      for (const batch of chunks(definitions, CQS_PER_BATCH)) {
        const latest = await catalogue.latest(batch.map(({ name }) => name));
        await this.#readInto(held, [...latest.values()]);

        const context = { account: account.id, held, nowMs: overlay.tasks.clock.now() };
        plans.push(...batch.map((cq) => planPost(cq, latest.get(cq.name), context)));
      }

      await this.#parts.quota.check(plans.filter(({ outcome }) => outcome === 'created').length);
      await this.#place(plans);
      await this.#admit(
        plans.filter(({ outcome }) => outcome !== 'unchanged'),
        held,
      );
      await this.#markStarts(plans);
      return this.#install(plans, held);
    });
  }

  setPaused(refs: readonly string[], paused: boolean): Promise<Posted[]> {
    return this.#changes.run(async () => {
      const { listed, held } = await this.#find(refs);
      const plans = listed.map((cq) => planPause(cq, paused, held));
      return this.#install(plans, held);
    });
  }

  terminate(refs: readonly string[]): Promise<Terminated[]> {
    return this.#changes.run(async () => {
      const { account, catalogue, installer } = this.#parts;
      const { listed, held } = await this.#find(refs);

      // Terminating by name covers earlier generations too, since a partition may have left one running.
      const asked = new Set(refs);
      const ids = new Set(listed.map(({ id }) => id));
      const names = listed.flatMap(({ name, generation }) =>
        generation > 0 && asked.has(name) ? name : [],
      );
      const earlier = (await catalogue.generations(names)).filter(
        ({ id, statement }) => !ids.has(id) && isSpec(statement),
      );
      await this.#readInto(held, earlier);

      const terminated: Terminated[] = [];
      for (const batch of chunks([...earlier, ...listed], CQS_PER_BATCH)) {
        const tombstones = batch.map((cq) => ({
          listed: { ...cq, statement: signTombstone(account, cq.id), isApplied: false },
        }));
        for (const [{ listed: cq }, installed] of await installer.install(tombstones, held)) {
          terminated.push({ id: cq.id, name: cq.name, warning: this.#warningOf(installed) });
        }
      }
      return terminated.filter(({ id }) => ids.has(id));
    });
  }

  async #find(refs: readonly string[]): Promise<{ listed: Listed[]; held: Map<RingKey, CqValue> }> {
    const listed = uniqueBy(await this.#parts.catalogue.resolve(refs), ({ id }) => id);
    const held = new Map<RingKey, CqValue>();
    await this.#readInto(held, listed);
    return { listed, held };
  }

  async #readInto(held: Map<RingKey, CqValue>, listed: readonly Listed[]): Promise<void> {
    for (const [key, cq] of await this.#parts.installer.read(listed.flatMap(newestFirst)))
      held.set(key, cq);
  }

  async #place(plans: readonly PlannedChange[]): Promise<void> {
    const unplaced = plans.filter(({ place }) => place === '');
    const keys = await this.#buckets.assign(
      unplaced.map(({ id, need }) => ({ id, fetchKey: need.fetchKey })),
    );
    for (const plan of unplaced) plan.place = required(keys.get(plan.id), 'a new ring key');
  }

  /** A stream CQ sees every row that is published after its post, wherever and whenever it first runs. */
  async #markStarts(plans: readonly PlannedChange[]): Promise<void> {
    const { account, published } = this.#parts;
    const ends = new Map<string, Promise<string>>();

    for (const plan of plans) {
      const { definition, starts } = plan.spec;
      if (!isStream(definition) || starts) continue;

      const marks: Record<string, string> = {};
      for (const { name, source } of compileStream(definition).inputs) {
        if (source.kind !== 'published') continue;
        marks[name] = await getOrAdd(ends, source.stream, () =>
          published.end(account.id, source.stream),
        );
      }
      plan.spec = { ...plan.spec, starts: marks };
    }
  }

  /** The first matching is done here, over the owner's neighbour list, so that a refusal changes nothing. */
  async #admit(plans: readonly PlannedChange[], held: StoredCqs): Promise<void> {
    const { overlay, matcher } = this.#parts;
    const arcs = await overlay.lookup.locateAll(plans, ({ place }) => place);
    const jobs = arcs.flatMap(({ placement, items: inArc }) =>
      byNeed(inArc, (plan) => appointmentOf(plan, held)?.executor).map(
        ({ need, first, items }) => ({
          need,
          first,
          items,
          cqs: items.length,
          neighbours: placement.neighbours,
          incumbent: appointmentOf(first, held)?.executor,
        }),
      ),
    );

    const matches = await matcher.match(jobs, false);
    for (const job of jobs) {
      const executor = admitted(job.first.spec.definition, matches.get(job));
      if (executor.peer === job.incumbent) continue;
      for (const plan of job.items) {
        plan.appointing = {
          executor,
          appointment: appointmentAfter(appointmentOf(plan, held), executor.peer),
        };
      }
    }
  }

  /** An unchanged CQ is written too: that stores nothing new, but completes a post that failed midway. */
  async #install(plans: readonly PlannedChange[], held: StoredCqs): Promise<Posted[]> {
    const { account, installer } = this.#parts;
    const posted = new Array<Posted>(plans.length);

    // In ring order, a batch goes to few lists, and each source's CQs reach their executor together.
    const inRingOrder = [...plans.entries()].sort(([, a], [, b]) => compareText(a.place, b.place));
    for (const batch of chunks(inRingOrder, CQS_PER_BATCH)) {
      const installations = batch.map(([at, plan]) => ({
        at,
        plan,
        listed: listedAfter(plan, account),
        appointing: plan.appointing,
      }));

      for (const [{ at, plan }, installed] of await installer.install(installations, held)) {
        posted[at] = this.#postedOf(plan, held, installed);
      }
    }
    return posted;
  }

  #postedOf(plan: PlannedChange, held: StoredCqs, installed: Installed): Posted {
    const { placement, holders } = installed.receipt;
    const appointment = plan.appointing?.appointment ?? appointmentOf(plan, held);

    return {
      id: plan.id,
      name: plan.spec.definition.name,
      owner: placement.replicas[0]?.peer ?? null,
      executor: appointment?.executor ?? null,
      replicas: placement.replicas
        .filter(({ peer }) => holders.includes(peer))
        .map(({ peer }) => peer),
      outcome: plan.outcome,
      version: versionOf(plan),
      warning: this.#warningOf(installed),
    };
  }

  #warningOf({ copies }: Installed): string | undefined {
    return shortfallOf(copies, this.#parts.overlay.expectedCopies);
  }
}

export function shortfallOf(copies: number, expected: number): string | undefined {
  if (copies >= expected) return undefined;
  return `Stored on ${copies} of the ${expected} peers that should hold it. The others get it when they return.`;
}

function appointmentOf({ place }: PlannedChange, held: StoredCqs): Appointment | undefined {
  const cq = held.get(place);
  return isLive(cq) ? cq.appointment : undefined;
}

function admitted(
  definition: Definition,
  match: Match | undefined,
): NonNullable<Match['executor']> {
  const subject = `No peer can run "${definition.name}"`;
  if (!match?.executor)
    throw new PeercqError('unavailable', `${subject}: none answered. Try again in a moment.`);
  if (match.obstacle)
    throw new PeercqError('refused', `${subject}. ${scrub(match.obstacle, definition)}`);
  if (match.isFull) {
    const advice = "Check less often, raise a peer's --donation, or add a peer.";
    throw new PeercqError('refused', `${subject}: none that could has room. ${advice}`);
  }
  return match.executor;
}

function refuseRepeats(definitions: readonly Definition[]): void {
  const names = new Set<string>();
  for (const { name } of definitions) {
    if (names.has(name))
      throw new PeercqError('invalid', `Two CQs are named "${name}". Give each its own name.`);
    names.add(name);
  }
}
