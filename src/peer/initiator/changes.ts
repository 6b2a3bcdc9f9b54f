// What a post or a pause has to do to one CQ, given how that CQ stands. It does no IO.
import { compile, open, stateBasisOf } from '../../cq/compiled.ts';
import type { Definition } from '../../cq/definition.ts';
import type { Account } from '../../cq/signing/signature.ts';
import {
  cqIdOf,
  isSpec,
  type SignedSpec,
  type Spec,
  sign,
} from '../../cq/signing/signed-definition.ts';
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
export type StoredCqs = ReadonlyMap<RingKey, CqValue>;

export interface PlannedChange {
  readonly id: string;
  spec: Spec;
  readonly need: Need;
  /** The same generation as it stands now. */
  readonly current?: { readonly listed: Listed; readonly signed: SignedSpec };
  readonly outcome: Posted['outcome'];
  /** Empty until a new ring key has been assigned. */
  place: RingKey;
  appointing?: Installation['appointing'];
}

/** `latest` is the newest generation of the name, if it has ever been posted. */
export function planPost(
  definition: Definition,
  latest: Listed | undefined,
  { account, held, nowMs }: { account: string; held: StoredCqs; nowMs: number },
): PlannedChange {
  const compiled = compile(definition);
  const need = needOf(compiled, definition.on);
  const basis = stateBasisOf(compiled);
  const signed = latest && runningOf(latest, held);

  if (!latest || !signed) {
    const generation = latest ? latest.generation + 1 : 0;
    return {
      id: cqIdOf(account, definition.name, generation),
      spec: { definition, generation, createdAt: nowMs, since: `1 ${basis}`, paused: false },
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
    spec: { ...before.spec, definition, ...(!isSameBasis && restart) },
    need,
    current: { listed: latest, signed },
    outcome: isSameJson(before.spec.definition, definition) ? 'unchanged' : 'updated',
    place: isSameSource ? signed.place : '',
  };
}

export function planPause(listed: Listed, paused: boolean, held: StoredCqs): PlannedChange {
  const signed = runningOf(listed, held);
  if (!signed) {
    throw new PeercqError('refused', `"${listed.name}" has ended. Post it again to start it anew.`);
  }

  const { spec, compiled } = open(signed);
  return {
    id: listed.id,
    spec: { ...spec, paused },
    need: needOf(compiled, spec.definition.on),
    current: { listed, signed },
    outcome: spec.paused === paused ? 'unchanged' : 'updated',
    place: signed.place,
  };
}

export function versionOf({ current, outcome }: PlannedChange): number {
  return (current?.signed.version ?? 0) + Number(outcome !== 'unchanged');
}

/** The catalogue's record of the CQ, once the plan has been carried out. */
export function listedAfter(plan: PlannedChange, account: Account): Listed {
  const { id, spec, place, current } = plan;
  if (current && plan.outcome === 'unchanged') return current.listed;

  const version = versionOf(plan);
  return {
    id,
    name: spec.definition.name,
    generation: spec.generation,
    statement: sign(account, version, place, spec),
    places: placesOf(current?.listed.places ?? [], [{ key: place, version }]),
    isApplied: false,
  };
}

/** The definition of a CQ that has been neither terminated nor stopped. */
function runningOf({ statement }: Listed, held: StoredCqs): SignedSpec | undefined {
  if (!isSpec(statement)) return undefined;

  const cq = held.get(statement.place);
  return cq === undefined || (isLive(cq) && cq.stopped === undefined) ? statement : undefined;
}
