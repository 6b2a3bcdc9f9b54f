// Checks data from other peers against a schema, without copying it.
import { z } from 'zod';
import { PeercqError } from './errors.ts';

const compiled = new WeakMap<z.ZodType, z.ZodType>();

/** The schema must not transform. Fields that it does not know stay, so a newer peer's data survives. */
export function validate<T>(schema: z.ZodType<T>, data: unknown, what: string): T {
  if (conforms(schema, data)) return data;

  const [issue] = schema.safeParse(data).error?.issues ?? [];
  const detail = `${issue?.path.join('.')}: ${issue?.message}`;
  throw new PeercqError('refused', `A peer sent a malformed "${what}" message (${detail}).`);
}

function conforms<T>(schema: z.ZodType<T>, data: unknown): data is T {
  let quick = compiled.get(schema);
  if (!quick) {
    quick = z.compile(schema);
    compiled.set(schema, quick);
  }
  return quick.validate(data);
}
