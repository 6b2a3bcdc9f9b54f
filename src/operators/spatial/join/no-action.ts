// The No-Action regions of the hot join policy (Xiong and others, section 4.3), as discs. For each
// object and fence, their two radii add up to at most the gap between the object and the fence's
// outline. So neither needs a join while it stays in its disc, however the other moves.
import { z } from 'zod';
import {
  type Box,
  boxAt,
  DEGREE_METRES,
  grown,
  type Position,
} from '../../../values/geometry/sphere.ts';
import type { Key } from '../../../values/value.ts';
import { keySchema } from '../../collections/keys.ts';
import type { Pieces } from '../../operator.ts';
import { bucketed, readItems, readPiece } from '../../pieces.ts';
import type { Fence } from '../fences/fence.ts';
import type { FenceGrid } from '../fences/fence-grid.ts';
import { LINK_BYTES } from '../limits.ts';
import type { ObjectSet, StoredObject } from '../objects/object-buffer.ts';

export class NoActionRegions {
  /** By object. One that is not here has a disc of radius 0. */
  readonly #slacks = new Map<Key, number>();
  /** The largest radius that each side has had. */
  #widest = { object: 0, fence: 0 };

  get bytes(): number {
    return this.#slacks.size * LINK_BYTES;
  }

  /** Whether the object stayed in its disc (is cold). If so, the disc shrinks by the move. */
  keepsObject(key: Key, metres: number): boolean {
    const left = (this.#slacks.get(key) ?? 0) - metres;
    if (left > 0) this.#slacks.set(key, left);
    return left > 0;
  }

  keepsFence(fence: Fence, metres: number): boolean {
    fence.slackMetres = Math.max(0, fence.slackMetres - metres);
    return fence.slackMetres > 0;
  }

  forget(key: Key): void {
    this.#slacks.delete(key);
  }

  /** Gives a hot object its new disc. Returns the fences that it was tested against. */
  renewObject(key: Key, place: Position, movedMetres: number, grid: FenceGrid): Fence[] {
    let slack = reachOf(movedMetres, grid.finestMetres);
    const fences = grid
      .around(grown(boxAt(place), slack + this.#widest.fence))
      .filter((fence) => !fence.needsRejoin);

    for (const fence of fences) {
      const gap = fence.region.gapAt(place);
      fence.slackMetres = Math.min(fence.slackMetres, gap / 2);
      slack = Math.min(slack, gap - fence.slackMetres);
    }
    this.#set(key, slack);
    this.#widest.object = Math.max(this.#widest.object, slack);
    return fences;
  }

  /** Gives a hot fence its new disc. Returns the objects that it was tested against. */
  renewFence(fence: Fence, movedMetres: number, objects: ObjectSet): StoredObject[] {
    const { box } = fence.region;
    let slack = reachOf(movedMetres, heightOf(box));
    const tested = new Set<StoredObject>();

    // In a crowd, the objects that must be tested anyway leave little reason to look further.
    for (const isSecondLook of slack > 0 ? [false, true] : [false]) {
      for (const stored of objects.search(
        grown(box, this.#widest.object + (isSecondLook ? slack : 0)),
      )) {
        if (tested.has(stored)) continue;
        tested.add(stored);

        const gap = fence.region.gapAt(stored);
        const own = Math.min(this.#slacks.get(stored.key) ?? 0, gap / 2);
        this.#set(stored.key, own);
        slack = Math.min(slack, gap - own);
      }
    }
    fence.slackMetres = slack;
    this.#widest.fence = Math.max(this.#widest.fence, slack);
    return [...tested];
  }

  #set(key: Key, slack: number): void {
    if (slack > 0) this.#slacks.set(key, slack);
    else this.#slacks.delete(key);
  }

  save(): Pieces {
    const slacks = [...this.#slacks].map((entry) => [entry[0], entry] as const);
    return { widest: { ...this.#widest }, ...bucketed('slacks', slacks) };
  }

  load(pieces: Pieces): void {
    this.#widest = readPiece(pieces, 'widest', z.object({ object: z.number(), fence: z.number() }));
    for (const [key, slack] of readItems(pieces, 'slacks', z.tuple([keySchema, z.number()]))) {
      this.#slacks.set(key, slack);
    }
  }
}

/**
 * A wider disc lasts more moves, but all joins near it must look further: the geometric mean of a
 * move and a fence balances the two. None is worth making for what is new, or too fast for it.
 */
function reachOf(movedMetres: number, sizeMetres: number): number {
  const reach = Math.sqrt(movedMetres * sizeMetres) / 2;
  return reach > 2 * movedMetres ? reach : 0;
}

function heightOf({ south, north }: Box): number {
  return (north - south) * DEGREE_METRES;
}
