// Each target of a CQ has a lane, down which its notifications go in order.
import type { Target } from '../cq/targets/target.ts';
import { keyOf } from '../dht/key.ts';

/** A lane is named by a hash of its URL, which may be a secret, and by which use of that URL it is. */
export function byLane(targets: readonly Target[]): Map<string, Target> {
  return new Map(
    targets.map((target, at) => {
      const repeats = targets.slice(0, at).filter(({ url }) => url === target.url).length;
      return [keyOf('target', target.url, repeats).slice(0, 16), target];
    }),
  );
}
