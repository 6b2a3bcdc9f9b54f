// Checks the CQs that a program posts, without holding up the peer that it shares a thread with.
import { setImmediate } from 'node:timers/promises';
import { type Definition, parseDefinition } from '../../src/cq/definition.ts';
import { PeercqError } from '../../src/runtime/errors.ts';
import { CHECK_SLICE_CQS } from './limits.ts';

export async function definitionsOf(inputs: readonly unknown[]): Promise<Definition[]> {
  const definitions: Definition[] = [];

  for (const input of inputs) {
    try {
      definitions.push(parseDefinition(input));
    } catch (error) {
      if (!(error instanceof PeercqError) || inputs.length === 1) throw error;
      const place = `CQ ${definitions.length + 1} of ${inputs.length}`;
      throw new PeercqError(error.code, `${place}: ${error.message}`);
    }
    if (definitions.length % CHECK_SLICE_CQS === 0) await setImmediate();
  }
  return definitions;
}
