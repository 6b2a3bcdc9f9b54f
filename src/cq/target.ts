// Where a CQ's notifications go.
import { z } from 'zod';

export const targetSchema = z.strictObject({
  url: z.string(),
  secret: z.string().optional(),
  template: z.string().optional(),
});

export type Target = z.infer<typeof targetSchema>;
