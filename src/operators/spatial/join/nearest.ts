// Sizes the circle that holds the k nearest objects (SOLE, section 3.2). The circle holds some more
// than k, so that most objects can come and go without its being resized.
import type { Fence } from '../fences/fence.ts';
import { EVERYWHERE_METRES, type Region } from '../fences/region.ts';
import type { ObjectSet } from '../objects/object-buffer.ts';
import type { RowAccessors } from './row-accessors.ts';

const SPARE_FACTOR = 1.5;
const CROWDED_FACTOR = 2;

export function resizedRegion(
  { region, tuple: fence }: Fence,
  count: number,
  objects: ObjectSet,
  { passes }: RowAccessors,
): Region {
  const centre = region.shape?.point;
  const metres =
    centre &&
    objects.metresToNearest(
      centre,
      Math.ceil(SPARE_FACTOR * count),
      ({ tuple }) => !passes || (!!tuple && passes(tuple, fence)),
    );
  return region.withRadius(metres ?? EVERYWHERE_METRES);
}

export function needsResize(fence: Fence, count: number): boolean {
  if (fence.answer.size < count) return fence.region.metres < EVERYWHERE_METRES;
  return fence.answer.size > CROWDED_FACTOR * Math.max(fence.fitted, count);
}
