// Fits V8's collector to a daemon. The library leaves that to the program around it.
import { setFlagsFromString } from 'node:v8';
import { HEAP_GROWTH_MAX_PERCENT } from './limits.ts';

const FLAGS = [
  // On a machine with memory to spare, V8 lets a heap grow fourfold before it collects again.
  `--heap-growing-percent=${HEAP_GROWTH_MAX_PERCENT}`,

  // Bodies of responses count against that bound until a scavenge has freed them. So scavenge
  // early, between checks, and take them off the account at once.
  '--minor-gc-task-trigger=25',
  '--no-concurrent-array-buffer-sweeping',

  // After one burst, responses would be born old for good, and keep their bodies alive.
  '--no-allocation-site-pretenuring',
];

export function boundHeapGrowth(): void {
  for (const flag of FLAGS) setFlagsFromString(flag);
}
