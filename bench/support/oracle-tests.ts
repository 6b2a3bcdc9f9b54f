// Runs property tests from a benchmark, since the oracles live with the tests.
import { spawnSync } from 'node:child_process';
import { join } from 'node:path';

const ROOT = join(import.meta.dirname, '../..');

export function passes(testFile: string): boolean {
  const args = [join(ROOT, 'node_modules/vitest/vitest.mjs'), 'run', testFile];
  return spawnSync(process.execPath, args, { cwd: ROOT, stdio: ['ignore', 2, 2] }).status === 0;
}
