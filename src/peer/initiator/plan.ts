// What a post or a pause has to do to one CQ, given how that CQ stands. It does no IO.

import { compile, open, stateBasisOf } from '../../cq/compiled.ts';
import type { Definition } from '../../cq/definition.ts';
import type { Account } from '../../cq/signing/signature.ts';
import { cqIdOf, type Signed, sign, type Terms } from '../../cq/signing/signed-definition.ts';
import type { RingKey } from '../../dht/key.ts';
import { placesOf } from '../../replication/kinds/catalogue-entry.ts';
import { type CqValue, isLive } from '../../replication/kinds/cq-entry.ts';
import { PeercqError } from '../../runtime/errors.ts';
import { isSameJson } from '../../runtime/hash.ts';
import { type Need, needOf } from '../matching/need.ts';
import type { Posted } from '../views.ts';
import type { Listed } from './catalogue.ts';
import type { Installation } from './installer.ts';

/** What the ring holds of the CQs concerned, by ring key. */
export type Held = ReadonlyMap<RingKey, CqValue>;

export interface Plan {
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

/** `latest` is the newest generation of the name, if it has ever been posted. */
export function planPost(
  definition: Definition,
  latest: Listed | undefined,
  { account, held, nowMs }: { account: string; held: Held; nowMs: number },
): Plan {
  const compiled = compile(definition);
  const need = needOf(compiled, definition.on);
  const basis = stateBasisOf(compiled);
  const signed = latest && runningOf(latest, held);

  if (!latest || !signed) {
    const generation = latest ? latest.generation + 1 : 0;
    return {
      id: cqIdOf(account, definition.name, generation),
      terms: { definition, generation, createdAt: nowMs, since: `1 ${basis}`, paused: false },
      need,
      outcome: 'created',
      place: '',
    };
  }

  const before = open(signed);
  const restart = { since: `${signed.version + 1} ${basis}`, starts: undefined };
  const isSameBasis = stateBasisOf(before.compiled) === basis;
  const isSameSource = needOf(before.compiled).fetchKey === need.fetchKey;
  return {
    id: latest.id,
    terms: { ...before.terms, definition, ...(!isSameBasis && restart) },
    need,
    current: { listed: latest, signed },
    outcome: isSameJson(before.terms.definition, definition) ? 'unchanged' : 'updated',
    place: isSameSource ? signed.place : '',
  };
}

export function planPause(listed: Listed, paused: boolean, held: Held): Plan {
  const signed = runningOf(listed, held);
  if (!signed) {
    throw new PeercqError('refused', `"${listed.name}" has ended. Post it again to start it anew.`);
  }

  const { terms, compiled } = open(signed);
  return {
    id: listed.id,
    terms: { ...terms, paused },
    need: needOf(compiled, terms.definition.on),
    current: { listed, signed },
    outcome: terms.paused === paused ? 'unchanged' : 'updated',
    place: signed.place,
  };
}

export function versionOf({ current, outcome }: Plan): number {
  return (current?.signed.version ?? 0) + Number(outcome !== 'unchanged');
}

/** The catalogue's record of the CQ, once the plan has been carried out. */
export function listedAfter(plan: Plan, account: Account): Listed {
  const { id, terms, place, current } = plan;
  if (current && plan.outcome === 'unchanged') return current.listed;

  const version = versionOf(plan);
  return {
    id,
    name: terms.definition.name,
    generation: terms.generation,
    statement: sign(account, version, place, terms),
    places: placesOf(current?.listed.places ?? [], [{ key: place, version }]),
    isApplied: false,
  };
}

/** The definition of a CQ that has been neither terminated nor stopped. */
function runningOf({ statement }: Listed, held: Held): Signed | undefined {
  if (!('terms' in statement)) return undefined;

  const cq = held.get(statement.place);
  return cq === undefined || (isLive(cq) && cq.stopped === undefined) ? statement : undefined;
}
