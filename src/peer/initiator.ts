// The initiator's role: posts, pauses and terminates its account's CQs (thesis 2.3.1).
import { type Definition, isStream } from '../cq/definition.ts';
import { scrub } from '../cq/secrets.ts';
import type { Account } from '../cq/signature.ts';
import {
  cqIdOf,
  isSameDefinition,
  type Signed,
  sign,
  signEnding,
  type Terms,
  termsOf,
} from '../cq/signed-definition.ts';
import { compileStream } from '../cq/stream-query.ts';
import type { RingKey } from '../dht/key.ts';
import type { PublishedStreams } from '../monitors/streams/published.ts';
import type { Overlay } from '../overlay/overlay.ts';
import { placesOf } from '../replication/kinds/catalogue-entry.ts';
import { appointmentAfter, type CqValue, isLive } from '../replication/kinds/cq-entry.ts';
import { chunks, getOrAdd, uniqueBy } from '../runtime/collections.ts';
import { PeercqError } from '../runtime/errors.ts';
import { Buckets } from './buckets.ts';
import type { Catalogue, Listed } from './catalogue.ts';
import { stateBasisOf } from './compiled.ts';
import { type Installation, type Installed, type Installer, newestFirst } from './installer.ts';
import { CQS_PER_BATCH } from './limits.ts';
import type { Match, Matcher } from './matcher.ts';
import { byNeed, type Need, needOf } from './need.ts';
import type { Quota } from './quota.ts';
import type { Posted, Terminated } from './views.ts';

interface Parts {
  readonly account: Account;
  readonly overlay: Overlay;
  readonly catalogue: Catalogue;
  readonly installer: Installer;
  readonly matcher: Matcher;
  readonly quota: Quota;
  readonly published: PublishedStreams;
}

/** A CQ on its way to being posted. */
interface Plan {
  readonly id: string;
  terms: Terms;
  readonly need: Need;
  /** The same generation as it stands now. */
  readonly current?: { readonly listed: Listed; readonly signed: Signed };
  readonly outcome: Posted['outcome'];
  /** Empty until a new ring key has been assigned. */
  place: RingKey;
  appointing?: Installation['appointing'];
}

export class Initiator {
  readonly #parts: Parts;
  readonly #buckets: Buckets;
  /** One change at a time, so that two on one CQ get successive versions and neither is lost. */
  #turn: Promise<unknown> = Promise.resolve();

  constructor(parts: Parts) {
    this.#parts = parts;
    this.#buckets = new Buckets(parts.overlay);
  }

  /** Nothing is written until every CQ has an executor that is willing and has room. */
  post(definitions: readonly Definition[]): Promise<Posted[]> {
    refuseRepeats(definitions);

    return this.#inTurn(async () => {
      const held = new Map<RingKey, CqValue>();
      const plans: Plan[] = [];
      for (const batch of chunks(definitions, CQS_PER_BATCH)) {
        const latest = await this.#parts.catalogue.latest(batch.map(({ name }) => name));
        await this.#readInto(held, [...latest.values()]);
        plans.push(
          ...batch.map((definition) => this.#plan(definition, latest.get(definition.name), held)),
        );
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
    return this.#inTurn(async () => {
      const { listed, held } = await this.#find(refs);
      const plans = listed.map((cq): Plan => {
        const signed = runningOf(cq, held);
        if (!signed)
          throw new PeercqError(
            'refused',
            `"${cq.name}" has ended. Post it again to start it anew.`,
          );

        const terms = termsOf(signed);
        return {
          id: cq.id,
          terms: { ...terms, paused },
          need: needOf(terms.definition),
          current: { listed: cq, signed },
          outcome: terms.paused === paused ? 'unchanged' : 'updated',
          place: signed.place,
        };
      });
      return this.#install(plans, held);
    });
  }

  terminate(refs: readonly string[]): Promise<Terminated[]> {
    return this.#inTurn(async () => {
      const { account, catalogue, installer } = this.#parts;
      const { listed, held } = await this.#find(refs);

      // A name ends its earlier generations too: one may have stopped, or be running after a partition.
      const asked = new Set(refs);
      const ids = new Set(listed.map(({ id }) => id));
      const names = listed.flatMap(({ name, generation }) =>
        generation > 0 && asked.has(name) ? name : [],
      );
      const earlier = (await catalogue.generations(names)).filter(
        ({ id, statement }) => !ids.has(id) && 'terms' in statement,
      );
      await this.#readInto(held, earlier);

      const terminated: Terminated[] = [];
      for (const batch of chunks([...earlier, ...listed], CQS_PER_BATCH)) {
        const endings = batch.map((cq) => ({
          listed: { ...cq, statement: signEnding(account, cq.id), isApplied: false },
        }));
        for (const [{ listed: cq }, installed] of await installer.install(endings, held)) {
          terminated.push({ id: cq.id, name: cq.name, warning: this.#warningOf(installed) });
        }
      }
      return terminated.filter(({ id }) => ids.has(id));
    });
  }

  #inTurn<T>(work: () => Promise<T>): Promise<T> {
    const result = this.#turn.then(work);
    this.#turn = result.catch(() => {});
    return result;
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

  #plan(
    definition: Definition,
    latest: Listed | undefined,
    held: ReadonlyMap<RingKey, CqValue>,
  ): Plan {
    const { account, overlay } = this.#parts;
    const need = needOf(definition);
    const signed = latest && runningOf(latest, held);

    if (!latest || !signed) {
      const generation = latest ? latest.generation + 1 : 0;
      const terms = {
        definition,
        generation,
        createdAt: overlay.tasks.clock.now(),
        since: `1 ${stateBasisOf(definition)}`,
        paused: false,
      };
      return {
        id: cqIdOf(account.id, definition.name, generation),
        terms,
        need,
        outcome: 'created',
        place: '',
      };
    }

    const before = termsOf(signed);
    const basis = stateBasisOf(definition);
    const since =
      stateBasisOf(before.definition) === basis ? before.since : `${signed.version + 1} ${basis}`;
    return {
      id: latest.id,
      terms: {
        ...before,
        definition,
        since,
        starts: since === before.since ? before.starts : undefined,
      },
      need,
      current: { listed: latest, signed },
      outcome: isSameDefinition(before.definition, definition) ? 'unchanged' : 'updated',
      place: needOf(before.definition).fetchKey === need.fetchKey ? signed.place : '',
    };
  }

  async #place(plans: readonly Plan[]): Promise<void> {
    const unplaced = plans.filter(({ place }) => place === '');
    const keys = await this.#buckets.assign(
      unplaced.map(({ id, need }) => ({ id, fetchKey: need.fetchKey })),
    );
    for (const plan of unplaced) plan.place = keys.get(plan.id) ?? '';
  }

  /** A stream CQ sees every row that is published after its post, wherever and whenever it first runs. */
  async #markStarts(plans: readonly Plan[]): Promise<void> {
    const { account, published } = this.#parts;
    const ends = new Map<string, Promise<string>>();

    for (const plan of plans) {
      const { definition, starts } = plan.terms;
      if (!isStream(definition) || starts) continue;

      const marks: Record<string, string> = {};
      for (const { name, source } of compileStream(definition).inputs) {
        if (source.kind !== 'published') continue;
        marks[name] = await getOrAdd(ends, source.stream, () =>
          published.end(account.id, source.stream),
        );
      }
      plan.terms = { ...plan.terms, starts: marks };
    }
  }

  /** The first matching is done here, over the owner's neighbour list, so that a refusal changes nothing. */
  async #admit(plans: readonly Plan[], held: ReadonlyMap<RingKey, CqValue>): Promise<void> {
    const { overlay, matcher } = this.#parts;
    const appointmentOf = ({ place }: Plan): ReturnType<typeof appointmentAfter> | undefined => {
      const cq = held.get(place);
      return isLive(cq) ? cq.appointment : undefined;
    };

    const arcs = await overlay.lookup.locateAll(plans, ({ place }) => place);
    const jobs = arcs.flatMap(({ placement, items: inArc }) =>
      byNeed(inArc, (plan) => appointmentOf(plan)?.executor).map(({ need, first, items }) => ({
        need,
        first,
        items,
        cqs: items.length,
        neighbours: placement.neighbours,
        incumbent: appointmentOf(first)?.executor,
      })),
    );

    const matches = await matcher.match(jobs, false);
    for (const job of jobs) {
      const executor = admitted(job.first.terms.definition, matches.get(job));
      if (executor.peer === job.incumbent) continue;
      for (const plan of job.items) {
        plan.appointing = {
          executor,
          appointment: appointmentAfter(appointmentOf(plan), executor.peer),
        };
      }
    }
  }

  /** An unchanged CQ is written too: that stores nothing new, but completes a post that failed midway. */
  async #install(plans: readonly Plan[], held: ReadonlyMap<RingKey, CqValue>): Promise<Posted[]> {
    const posted: Posted[] = [];

    for (const batch of chunks(plans, CQS_PER_BATCH)) {
      const installations = batch.map((plan) => ({
        plan,
        listed: this.#listedOf(plan),
        appointing: plan.appointing,
      }));
      const results = await this.#parts.installer.install(installations, held);

      for (const installation of installations) {
        const installed = results.get(installation);
        if (installed) posted.push(this.#postedOf(installation.plan, held, installed));
      }
    }
    return posted;
  }

  #listedOf(plan: Plan): Listed {
    const { id, terms, place, current } = plan;
    if (current && plan.outcome === 'unchanged') return current.listed;

    const version = versionOf(plan);
    return {
      id,
      name: terms.definition.name,
      generation: terms.generation,
      statement: sign(this.#parts.account, version, place, terms),
      places: placesOf(current?.listed.places ?? [], [{ key: place, version }]),
      isApplied: false,
    };
  }

  #postedOf(plan: Plan, held: ReadonlyMap<RingKey, CqValue>, installed: Installed): Posted {
    const { placement, holders } = installed.receipt;
    const before = held.get(plan.place);
    const appointment =
      plan.appointing?.appointment ?? (isLive(before) ? before.appointment : undefined);

    return {
      id: plan.id,
      name: plan.terms.definition.name,
      owner: placement.replicas[0]?.peer ?? null,
      executor: appointment?.executor ?? null,
      replicas: placement.replicas.flatMap(({ peer }) => (holders.includes(peer) ? peer : [])),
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

function versionOf({ current, outcome }: Plan): number {
  return (current?.signed.version ?? 0) + Number(outcome !== 'unchanged');
}

/** The definition of a CQ that has been neither terminated nor stopped. */
function runningOf({ statement }: Listed, held: ReadonlyMap<RingKey, CqValue>): Signed | undefined {
  if (!('terms' in statement)) return undefined;

  const cq = held.get(statement.place);
  return cq === undefined || (isLive(cq) && cq.stopped === undefined) ? statement : undefined;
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
