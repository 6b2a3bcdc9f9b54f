// A CQ of either kind, made ready to run.

import { PeercqError } from '../runtime/errors.ts';
import { type Definition, isStream } from './definition.ts';
import { type SignedSpec, type Spec, specOf } from './signing/signed-definition.ts';
import { compileStream, type StreamQuery } from './stream/stream-query.ts';
import { basisOf, compileWatch, type Watch } from './watch/watch.ts';

export const UNREADABLE =
  'This peer cannot read the CQ, which a newer peercq may have posted. Upgrade it.';

export type Compiled = Watch | StreamQuery;

export interface Opened {
  readonly spec: Spec;
  readonly compiled: Compiled;
}

export function compile(definition: Definition): Compiled {
  return isStream(definition) ? compileStream(definition) : compileWatch(definition);
}

export function isWatch(compiled: Compiled): compiled is Watch {
  return 'trigger' in compiled;
}

/** Throws if this peer cannot read the CQ. */
export function open(signed: SignedSpec): Opened {
  try {
    const spec = specOf(signed);
    return { spec, compiled: compile(spec.definition) };
  } catch (cause) {
    throw new PeercqError('refused', UNREADABLE, { cause });
  }
}

/** For work on many CQs, which one that cannot be read must not hold up. */
export function tryOpen(signed: SignedSpec): Opened | undefined {
  try {
    return open(signed);
  } catch {
    return undefined;
  }
}

/** Saved state stays good for as long as this stays the same. */
export function stateBasisOf(compiled: Compiled): string {
  return isWatch(compiled) ? basisOf(compiled) : compiled.basis;
}
