// A stream CQ's saved state: a checkpoint in immutable chunks, and a journal of its input since.
import { z } from 'zod';
import { greaterOf, type Kind, type Sweep } from '../entry.ts';

export const streamProgressSchema = z.object({
  /** Counts the steps. */
  serial: z.int(),
  /** The names of the checkpoint's chunks, in order, and the step that made it. */
  chunks: z.array(z.string()),
  checkpointSerial: z.int(),
  /** The name of the journal's last segment, which names the one before. */
  journal: z.string().optional(),
  journalBytes: z.int(),
  /** How far each published stream has been read. */
  cursors: z.record(z.string(), z.string()),
  savedAt: z.number(),
});

export type StreamProgress = z.infer<typeof streamProgressSchema>;

const partSchema = z.object({ text: z.string(), previous: z.string().optional() });

/** A chunk or a journal segment. It is a child of its CQ's entry, named for its content. */
export const partKind: Kind<z.infer<typeof partSchema>> = {
  name: 'stream-part',
  schema: partSchema,
  merge: greaterOf,
};

export const CHUNK = 'k';
export const SEGMENT = 'j';

export function partNameOf(prefix: string, serial: number, hash = ''): string {
  return `${prefix}${String(serial).padStart(10, '0')}.${hash}`;
}

/** Parts that are newer than the checkpoint may belong to a step that is still being written. */
export function unusedParts({ chunks, checkpointSerial }: StreamProgress): Sweep[] {
  const used = new Set(chunks);
  const upToCheckpoint = (prefix: string): Sweep => ({
    from: prefix,
    to: partNameOf(prefix, checkpointSerial + 1),
    awaitsHead: true,
  });
  return [upToCheckpoint(SEGMENT), { ...upToCheckpoint(CHUNK), spares: (name) => used.has(name) }];
}
