// A spill disk in memory.
import type { SpillDisk } from '../../src/runtime/spill-disk.ts';

export class VirtualSpillDisk implements SpillDisk {
  readonly values = new Map<string, string>();

  get(key: string): string | undefined {
    return this.values.get(key);
  }

  put(key: string, value: string): void {
    this.values.set(key, value);
  }

  delete(key: string): void {
    this.values.delete(key);
  }

  async flush(): Promise<void> {}

  async close(): Promise<void> {
    this.values.clear();
  }
}
