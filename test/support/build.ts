// Builds the command once for each test run, in a folder of its own, so that runs do not collide.
import { spawnSync } from 'node:child_process';
import { rmSync } from 'node:fs';
import { resolve } from 'node:path';

export default function build() {
  const outDir = resolve('.build', String(process.pid));
  const tsc = resolve('node_modules/typescript/bin/tsc');
  const run = (...args) => spawnSync(process.execPath, args, { stdio: 'inherit' });
  run(tsc, '--noCheck', '--outDir', outDir);
  run('scripts/build-dashboard.mjs', outDir);
  process.env.TEST_BUILD = outDir;

  return () => rmSync(outDir, { recursive: true, force: true });
}
