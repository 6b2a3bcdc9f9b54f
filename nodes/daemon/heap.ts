// Tunes V8's garbage collector for a daemon. The library leaves that to the program that uses it.
import { getHeapStatistics, setFlagsFromString } from 'node:v8';
import { HEAP_CHECK_MS, HEAP_GROWTH_MAX_PERCENT, LARGE_HEAP_BYTES } from './limits.ts';

const FLAGS = [
  // Response bodies count as heap growth until a scavenge (a minor collection) frees them. These
  // flags scavenge early, between checks, and subtract the freed bytes at once.
  '--minor-gc-task-trigger=25',
  '--no-concurrent-array-buffer-sweeping',

  // Otherwise, after one burst, V8 would allocate all later responses in the old generation, where
  // they would keep their bodies alive until a full collection.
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
