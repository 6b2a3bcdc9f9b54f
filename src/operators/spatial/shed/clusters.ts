// ClusterSheddy (Nehme and Rundensteiner, section 3): objects that travel with a leader join its
// nucleus. They keep only their selected columns, and are taken to be wherever the leader is.
import { z } from 'zod';
import {
  boxAt,
  DEGREE_METRES,
  grown,
  metresBetween,
  type Position,
  RADIANS,
  wrapped,
} from '../../../values/geometry/sphere.ts';
import type { Key } from '../../../values/value.ts';
import { byKey, keySchema } from '../../collections/keys.ts';
import { sizeOf } from '../../collections/size.ts';
import type { Pieces, Tuple } from '../../operator.ts';
import { bucketed, readItems, readPiece, tupleSchema } from '../../pieces.ts';
import type { JoinOptions, SpatialJoin } from '../join/spatial-join.ts';
import {
  ALIKE_METRES_PER_SECOND,
  ALIKE_SHARE,
  LINK_BYTES,
  MEMBER_BYTES,
  NUCLEUS_CALM_MS,
  NUCLEUS_GROWTH,
  NUCLEUS_MAX_METRES,
  NUCLEUS_SEED_METRES,
  NUCLEUS_STEP_METRES,
} from '../limits.ts';
import type { StoredObject } from '../objects/object-buffer.ts';
import type { TableUpdate, TimedKey } from '../updates/update-queue.ts';

/** Eastwards and northwards: in metres, or metres a second. */
type Vector = readonly [east: number, north: number];

interface Member extends TimedKey {
  readonly leader: Key;
  readonly tuple: Tuple;
}

export class Clusters {
  /** The radius of every nucleus: the paper's uniform policy, with partial drops. */
  radiusMetres = 0;
  readonly members = new Map<Key, Member>();

  readonly #join: SpatialJoin;
  readonly #options: JoinOptions;
  readonly #nuclei = new Map<Key, Set<Member>>();
  readonly #velocities = new Map<Key, Vector>();
  #memberBytes = 0;
  #calmSince = 0;

  constructor(join: SpatialJoin, options: JoinOptions) {
    this.#join = join;
    this.#options = options;
  }

  get bytes(): number {
    return this.#memberBytes + (this.#velocities.size + 2 * this.#nuclei.size) * 2 * LINK_BYTES;
  }

  followersOf(key: Key): Tuple[] {
    return [...(this.#nuclei.get(key) ?? [])].sort(byKey).map(({ tuple }) => tuple);
  }

  /** Handles the updates of members that stay in their nucleus, and returns the others. */
  intercept(now: number, updates: readonly TableUpdate[]): TableUpdate[] {
    const spells = Math.floor((now - this.#calmSince) / NUCLEUS_CALM_MS);
    if (spells > 0 && this.radiusMetres > 0) {
      this.radiusMetres = Math.max(0, this.radiusMetres - spells * NUCLEUS_STEP_METRES);
      this.#calmSince = now;
    }

    const passed = updates.filter((update) => !this.#takes(update));
    // A removed leader's members are retracted now, since that cannot be done during the join.
    for (const { key, tuple } of passed) if (!this.#positionOf(tuple)) this.#disband(key);
    return passed;
  }

  /** The join has let go of this object, and has retracted its followers. */
  removed(key: Key): void {
    this.#velocities.delete(key);
    for (const member of [...(this.#nuclei.get(key) ?? [])]) {
      this.#options.uncertainty.lost(member.time);
      this.#count(member, -1);
    }
  }

  /** Returns false if the nuclei are already as large as they may be. */
  grow(now: number): boolean {
    const was = this.radiusMetres;
    const wanted = Math.max(NUCLEUS_SEED_METRES, was * NUCLEUS_GROWTH);
    this.radiusMetres = Math.min(NUCLEUS_MAX_METRES, wanted);
    this.#calmSince = now;
    return this.radiusMetres > was;
  }

  /** Puts the object, and its own followers, in the nucleus of a neighbour that moves alike. */
  absorb(stored: StoredObject): void {
    const leader = this.radiusMetres > 0 ? this.#leaderFor(stored) : undefined;
    if (!leader || !stored.tuple) return;

    const followers = [...(this.#nuclei.get(stored.key) ?? [])].sort(byKey);
    for (const member of followers) this.#change(member, -1);
    this.#join.remove(stored);

    const own = {
      key: stored.key,
      time: stored.time,
      tuple: this.#options.accessors.trimmed(stored.tuple),
    };
    for (const member of [own, ...followers]) this.#change({ ...member, leader: leader.key }, 1);
  }

  #leaderFor(stored: StoredObject): StoredObject | undefined {
    const sizeAt = ({ key }: StoredObject): number => this.#nuclei.get(key)?.size ?? 0;
    const velocity = this.#velocities.get(stored.key);

    const neighbours = this.#options.objects
      .search(grown(boxAt(stored), this.radiusMetres))
      .filter((other) => other !== stored && sizeAt(other) >= sizeAt(stored))
      .filter(({ key }) => movesAlike(velocity, this.#velocities.get(key)))
      .map((other) => ({ other, metres: metresBetween(stored, other), leads: sizeAt(other) > 0 }))
      .filter(({ metres }) => metres <= this.radiusMetres);
    return neighbours.sort(
      (a, b) => Number(b.leads) - Number(a.leads) || a.metres - b.metres || byKey(a.other, b.other),
    )[0]?.other;
  }

  #takes({ key, time, tuple }: TableUpdate): boolean {
    const { objects, accessors } = this.#options;
    const place = this.#positionOf(tuple);
    const member = this.members.get(key);

    if (!member) {
      const old = objects.get(key);
      if (old && place && time > old.time) {
        const [east, north] = offsetOf(old, place);
        const seconds = (time - old.time) / 1000;
        this.#velocities.set(key, [east / seconds, north / seconds]);
      }
      return false;
    }

    const leader = objects.get(member.leader);
    if (
      !tuple ||
      !place ||
      !leader ||
      this.#metresFromLeader(leader, place, time) > this.radiusMetres
    ) {
      this.#change(member, -1);
      return false;
    }

    const renewed = { ...member, time, tuple: accessors.trimmed(tuple) };
    const isShown = !accessors.isSameObject(member.tuple, renewed.tuple);
    this.#change(member, -1, isShown);
    this.#change(renewed, 1, isShown);
    return true;
  }

  #positionOf(tuple: Tuple | undefined): Position | undefined {
    const { accessors } = this.#options;
    return tuple && accessors.admits(tuple) ? accessors.positionOf(tuple) : undefined;
  }

  /** How far the place is from where the leader should be by now. */
  #metresFromLeader(leader: StoredObject, place: Position, time: number): number {
    const [east, north] = offsetOf(leader, place);
    const [eastward, northward] = this.#velocities.get(leader.key) ?? [0, 0];
    const seconds = (time - leader.time) / 1000;
    return lengthOf([east - eastward * seconds, north - northward * seconds]);
  }

  #disband(leader: Key): void {
    for (const member of [...(this.#nuclei.get(leader) ?? [])].sort(byKey)) {
      this.#options.uncertainty.lost(member.time);
      this.#change(member, -1);
    }
  }

  #change(member: Member, diff: 1 | -1, isShown = true): void {
    const leader = isShown ? this.#options.objects.get(member.leader) : undefined;
    for (const fence of leader ? this.#join.fencesOf(leader) : []) {
      this.#options.emit(diff, member.tuple, fence.tuple);
    }
    this.#count(member, diff);
  }

  #count(member: Member, diff: 1 | -1): void {
    const nucleus = this.#nuclei.get(member.leader) ?? new Set();
    if (diff > 0) {
      this.members.set(member.key, member);
      this.#nuclei.set(member.leader, nucleus.add(member));
    } else {
      this.members.delete(member.key);
      if (nucleus.delete(member) && nucleus.size === 0) this.#nuclei.delete(member.leader);
    }
    this.#memberBytes += diff * (MEMBER_BYTES + sizeOf(member.tuple));
  }

  save(): Pieces {
    const members = [...this.members.values()].map(
      ({ key, time, leader, tuple }) => [key, [key, time, leader, tuple]] as const,
    );
    const velocities = [...this.#velocities].map((entry) => [entry[0], entry] as const);
    return {
      nucleus: [this.radiusMetres, this.#calmSince],
      ...bucketed('members', members),
      ...bucketed('velocities', velocities),
    };
  }

  load(pieces: Pieces): void {
    const pair = z.tuple([z.number(), z.number()]);
    [this.radiusMetres, this.#calmSince] = readPiece(pieces, 'nucleus', pair);

    const memberSchema = z.tuple([keySchema, z.number(), keySchema, tupleSchema]);
    for (const [key, time, leader, tuple] of readItems(pieces, 'members', memberSchema)) {
      this.#count({ key, time, leader, tuple }, 1);
    }
    for (const [key, velocity] of readItems(pieces, 'velocities', z.tuple([keySchema, pair]))) {
      this.#velocities.set(key, velocity);
    }
  }
}

function offsetOf(from: Position, to: Position): Vector {
  const east = wrapped(to.lon - from.lon) * Math.cos(((from.lat + to.lat) / 2) * RADIANS);
  return [east * DEGREE_METRES, (to.lat - from.lat) * DEGREE_METRES];
}

function lengthOf([east, north]: Vector): number {
  return Math.sqrt(east * east + north * north);
}

/** One test for speed and heading. An object that has reported only once may go anywhere. */
function movesAlike(a: Vector | undefined, b: Vector | undefined): boolean {
  if (!a || !b) return true;

  const allowed = ALIKE_SHARE * Math.max(lengthOf(a), lengthOf(b));
  return lengthOf([a[0] - b[0], a[1] - b[1]]) <= Math.max(ALIKE_METRES_PER_SECOND, allowed);
}
