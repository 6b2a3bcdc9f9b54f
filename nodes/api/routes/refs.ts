// The three places in which a request names CQs: its path, its query and its body.
import { z } from 'zod';
import { POST_MAX_CQS, REF_MAX_CHARS } from '../limits.ts';

const ref = z.string().min(1).max(REF_MAX_CHARS).describe('A name, an id, or the start of an id.');

export const refParams = z.object({ cq: ref });

export const refsBody = z.strictObject({ cqs: z.array(ref).min(1).max(POST_MAX_CQS) });

/** For a parameter that may be repeated. */
export function refsParameter(max = POST_MAX_CQS): z.ZodType<string[]> {
  return z.preprocess((refs) => [refs].flat(), z.array(ref).max(max));
}
