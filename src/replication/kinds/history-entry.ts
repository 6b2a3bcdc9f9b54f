// The recent values of one item of one source, shared by every CQ that watches it.
import { z } from 'zod';
import { valueSchema } from '../../values/value.ts';
import { greaterOf, type Kind } from '../entry.ts';
import { HISTORY_POINTS_MAX, LAPSE_MS } from '../limits.ts';

export const pointSchema = z.object({
  at: z.number(),
  value: valueSchema,
  number: z.number().nullable(),
  reason: z.string().optional(),
});

export type Point = z.infer<typeof pointSchema>;

/** Oldest first. */
export const historyKind: Kind<Point[]> = {
  name: 'history',
  schema: z.array(pointSchema).max(HISTORY_POINTS_MAX),

  merge(a, b) {
    const points = new Map(a.map((point) => [point.at, point]));
    for (const point of b) points.set(point.at, greaterOf(point, points.get(point.at) ?? point));
    return [...points.values()].sort((x, y) => x.at - y.at).slice(-HISTORY_POINTS_MAX);
  },

  expiresAt: (points) => (points.at(-1)?.at ?? 0) + LAPSE_MS,
};
