// A notification's destinations are the inbox and its CQ's targets. This names the targets.
import type { Target } from '../cq/targets/target.ts';
import { keyOf } from '../dht/key.ts';

/** The name is a hash, since the URL may be a secret. Two targets with one URL get different names. */
export function byDestination(targets: readonly Target[]): Map<string, Target> {
  return new Map(
    targets.map((target, at) => {
      const repeats = targets.slice(0, at).filter(({ url }) => url === target.url).length;
      return [keyOf('target', target.url, repeats).slice(0, 16), target];
    }),
  );
}
