// Keeps a daemon's heap near what it holds. A library leaves this to the program around it.
import { setFlagsFromString } from 'node:v8';
import { HEAP_GROWTH_MAX_PERCENT } from './limits.ts';

/** On a machine with memory to spare, V8 lets a heap grow fourfold before it collects again. */
export function boundHeapGrowth(): void {
  setFlagsFromString(`--heap-growing-percent=${HEAP_GROWTH_MAX_PERCENT}`);
}
