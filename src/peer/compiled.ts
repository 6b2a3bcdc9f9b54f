// What both kinds of CQ have in common, once compiled.
import { type Definition, isStream } from '../cq/definition.ts';
import { compileStream } from '../cq/stream-query.ts';
import type { Target } from '../cq/target.ts';
import { basisOf, compileWatch } from '../cq/watch.ts';

export function targetsOf(definition: Definition): readonly Target[] {
  return (isStream(definition) ? compileStream(definition) : compileWatch(definition)).targets;
}

/** Saved state stays good for as long as this stays the same. */
export function stateBasisOf(definition: Definition): string {
  return isStream(definition) ? compileStream(definition).basis : basisOf(definition);
}
