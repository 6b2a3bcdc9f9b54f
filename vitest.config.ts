import { defineConfig } from 'vitest/config';

// Tests on processes mostly wait, so more run at once than there are cores; but not beside the others.
const onProcesses = {
  maxWorkers: 3,
  sequence: { groupOrder: 1 },
  testTimeout: 180_000,
  hookTimeout: 120_000,
};

export default defineConfig({
  test: {
    globalSetup: ['test/support/build.ts'],
    projects: [
      {
        test: {
          name: 'unit',
          include: ['test/**/*.test.ts'],
          exclude: ['test/end-to-end/**', 'test/system/**'],
          maxWorkers: 2,
          testTimeout: 120_000,
          hookTimeout: 60_000,
        },
      },
      { test: { name: 'daemons', include: ['test/end-to-end/**/*.test.ts'], ...onProcesses } },
      { test: { name: 'system', include: ['test/system/**/*.test.ts'], ...onProcesses } },
    ],
  },
});
