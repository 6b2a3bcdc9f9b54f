// Sorts the tests into three tiers: quick (`npm test`), slow and system.
import { defineConfig } from 'vitest/config';
import { TEST_MAX_MS, WAIT_MAX_MS } from './test/support/limits.ts';

/** Files share a process, because loading the modules anew for each costs more than most tests. */
const inProcess = { isolate: false, maxWorkers: 3, sequence: { groupOrder: 1 } };

/** Tests on processes mostly wait, so more run at once than there are cores. */
const onProcesses = { maxWorkers: 3, sequence: { groupOrder: 2 } };

/**
 * `demo --exit` gives up after a minute, so nothing may starve it. The manual's examples starve
 * other tests: each runs in a session of its own, and Linux shares the processor out by session.
 */
const alone = { maxWorkers: 1, sequence: { groupOrder: 3 } };

/** A file belongs to the first row that matches it, and the last row matches every file. */
const ROWS = [
  ['system:alone', alone, ['test/system/install.test.ts']],
  ['system:daemons', onProcesses, ['test/system/**/*.test.ts']],
  ['quick:daemons', inProcess, ['test/end-to-end/main-job.test.ts']],
  ['slow:alone', alone, ['test/end-to-end/{demo,manual}.test.ts']],
  ['slow:daemons', onProcesses, ['test/end-to-end/**/*.test.ts']],
  ['slow:unit', inProcess, ['test/{fuzz,sim}/**/*.test.ts', 'test/**/{*.slow,properties}.test.ts']],
  ['quick:unit', inProcess, ['test/**/*.test.ts']],
] as const;

export default defineConfig({
  test: {
    globalSetup: ['test/support/build.ts'],
    projects: ROWS.map(([name, settings, include], row) => ({
      test: {
        name,
        include: [...include],
        exclude: ROWS.slice(0, row).flatMap(([, , taken]) => taken),
        testTimeout: TEST_MAX_MS,
        hookTimeout: TEST_MAX_MS,
        expect: { poll: { timeout: WAIT_MAX_MS } },
        ...settings,
      },
    })),
  },
});
