import { defineConfig } from 'vitest/config';

// Tests that run the built command share the machine's cores badly, so they run one file at a time.
const onProcesses = { fileParallelism: false, testTimeout: 120_000, hookTimeout: 120_000 };

export default defineConfig({
  test: {
    globalSetup: ['test/support/build.ts'],
    projects: [
      {
        test: {
          name: 'unit',
          include: ['test/**/*.test.ts'],
          exclude: ['test/daemons/**', 'test/system/**'],
          testTimeout: 60_000,
          hookTimeout: 60_000,
        },
      },
      { test: { name: 'daemons', include: ['test/daemons/**/*.test.ts'], ...onProcesses } },
      { test: { name: 'system', include: ['test/system/**/*.test.ts'], ...onProcesses } },
    ],
  },
});
