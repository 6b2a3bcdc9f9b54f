// The form in which the spatial join is saved. Answers are not in it: they follow from the rest.
import { z } from 'zod';
import { keySchema } from '../../collections/keys.ts';
import type { Pieces } from '../../operator.ts';
import { bucketed, damagedState, readItems, readPiece, tupleSchema } from '../../pieces.ts';
import { Fence } from '../fences/fence.ts';
import { uncertaintySchema } from '../fences/uncertainty.ts';
import type { JoinOptions, SpatialJoin } from './spatial-join.ts';

const number = z.number();
const boxSchema = z.object({ west: number, south: number, east: number, north: number });
const fenceSchema = z.object({
  key: keySchema,
  time: number,
  tuple: tupleSchema,
  metres: number,
  fitted: number,
  slackMetres: number,
  trail: z.array(z.object({ until: number, box: boxSchema })),
});
/** A shadow has a position instead of a row. */
const objectSchema = z.tuple([
  keySchema,
  number,
  z.union([tupleSchema, z.object({ lon: number, lat: number })]),
]);
const headSchema = z.object({ pairTests: number, uncertainty: uncertaintySchema });

export function saveJoin(join: SpatialJoin, { objects, uncertainty }: JoinOptions): Pieces {
  const fences = join.fences.all().map((fence) => {
    const { key, time, tuple, region, fitted, slackMetres } = fence;
    const trail = fence.trail.map(({ until, box: { west, south, east, north } }) => ({
      until,
      box: { west, south, east, north },
    }));
    return [key, { key, time, tuple, metres: region.metres, fitted, slackMetres, trail }] as const;
  });
  const saved = objects
    .all()
    .map(({ key, time, tuple, lon, lat }) => [key, [key, time, tuple ?? { lon, lat }]] as const);

  return {
    join: { pairTests: join.pairTests, uncertainty: uncertainty.save() },
    ...bucketed('fences', fences),
    ...bucketed('objects', saved),
    ...join.noAction?.save(),
  };
}

export function loadJoin(join: SpatialJoin, options: JoinOptions, pieces: Pieces): void {
  const { accessors, uncertainty, nearest } = options;
  const head = readPiece(pieces, 'join', headSchema);
  for (const fence of join.fences.all()) join.fences.delete(fence);

  for (const { key, time, tuple, metres, ...rest } of readItems(pieces, 'fences', fenceSchema)) {
    const region = accessors.regionOf(tuple);
    if (!region) throw damagedState('one of its fences has no region');

    const sized = nearest === undefined ? region : region.withRadius(metres);
    join.fences.add(Object.assign(new Fence(key, time, tuple, sized), rest));
  }
  for (const [key, time, kept] of readItems(pieces, 'objects', objectSchema)) {
    if (Array.isArray(kept)) join.restore(key, time, accessors.positionOf(kept), kept);
    else join.restore(key, time, kept, undefined);
  }

  join.noAction?.load(pieces);
  join.pairTests = head.pairTests;
  uncertainty.load(head.uncertainty);
}
