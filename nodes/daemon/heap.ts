// Fits V8's collector to a daemon. The library leaves that to the program around it.
import { getHeapStatistics, setFlagsFromString } from 'node:v8';
import { HEAP_CHECK_MS, HEAP_GROWTH_MAX_PERCENT, LARGE_HEAP_BYTES } from './limits.ts';

const FLAGS = [
  // Bodies of responses count against the heap's growth until a scavenge has freed them. So scavenge
  // early, between checks, and take them off the account at once.
  '--minor-gc-task-trigger=25',
  '--no-concurrent-array-buffer-sweeping',

  // After one burst, responses would be born old for good, and keep their bodies alive.
  '--no-allocation-site-pretenuring',
];

/** On a machine with memory to spare, V8 lets a heap grow fourfold before it collects again. */
export function boundHeapGrowth(): void {
  for (const flag of FLAGS) setFlagsFromString(flag);

  let current = 0;
  const adjust = (): void => {
    const isLarge = getHeapStatistics().used_heap_size > LARGE_HEAP_BYTES;
    const percent = HEAP_GROWTH_MAX_PERCENT[isLarge ? 'large' : 'small'];
    if (percent !== current) setFlagsFromString(`--heap-growing-percent=${percent}`);
    current = percent;
  };
  adjust();
  setInterval(adjust, HEAP_CHECK_MS).unref();
}
