// The disk to which a run spills: a folder in TMPDIR that is removed however the run ends.
import { randomUUID } from 'node:crypto';
import { rmSync } from 'node:fs';
import { constants, tmpdir } from 'node:os';
import { join } from 'node:path';
import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import { LevelSpillDisk } from '../../src/runtime/level/level-spill-disk.ts';
import type { SpillDisk } from '../../src/runtime/spill-disk.ts';

export function temporarySpillDisk(): SpillDisk {
  const folder = join(tmpdir(), `peercq-spill-${randomUUID()}`);

  // A run that never spills keeps the default handling of signals, which needs no event loop.
  return new LevelSpillDisk(folder, () => {
    // Rows are spilled once they are in V8's old generation, where their garbage would let the heap
    // grow fourfold before a collection.
    setFlagsFromString('--heap-growing-percent=30');

    // The new bound holds only from the next full collection.
    setFlagsFromString('--expose-gc');
    runInNewContext('gc()');

    process.on('exit', () => rmSync(folder, { recursive: true, force: true, maxRetries: 3 }));
    for (const name of ['SIGINT', 'SIGTERM', 'SIGHUP'] as const) {
      process.on(name, () => {
        if (process.listenerCount(name) === 1) process.exit(128 + constants.signals[name]);
      });
    }
  });
}
