// One call on a query. The engine is deterministic, so a journal of these rebuilds its state.
import { z } from 'zod';
import { anyObject } from '../../operators/pieces.ts';
import type { Query } from '../../operators/query/query.ts';
import type { ValueObject } from '../../values/value.ts';

const rowSchema = z.object({ time: z.number(), data: anyObject });

export const callsSchema = z.array(
  z.discriminatedUnion('kind', [
    z.object({ kind: z.literal('push'), stream: z.string(), rows: z.array(rowSchema).readonly() }),
    z.object({ kind: z.literal('advance'), stream: z.string(), time: z.number() }),
    z.object({ kind: z.literal('idle'), stream: z.string() }),
    z.object({ kind: z.literal('missed'), time: z.number() }),
    z.object({ kind: z.literal('resume'), rows: z.number() }),
    z.object({ kind: z.literal('throttle'), load: z.number() }),
    z.object({ kind: z.literal('allow'), bytes: z.number().nullable() }),
  ]),
);

export type Call = z.infer<typeof callsSchema>[number];

export function apply(query: Query, call: Call): ValueObject[] {
  switch (call.kind) {
    case 'push':
      return query.push(call.stream, call.rows);
    case 'advance':
      return query.advance(call.stream, call.time);
    case 'idle':
      return query.idle(call.stream);
    case 'missed':
      query.missed(call.time);
      return [];
    case 'resume':
      return query.resume(call.rows);
    case 'throttle':
      query.throttle(call.load);
      return [];
    case 'allow':
      query.allow(call.bytes);
      return [];
  }
}
