// PHENOMENA: exactness, detection among 2,000 sources, and preference shedding.
import type { Run } from '../support/benchmark.ts';
import { passes } from '../support/oracle-tests.ts';
import { detection } from './detection.ts';
import { preferences } from './preferences.ts';

export const run: Run = async (bench) => ({
  exactness: { met: passes('test/operators/phenomena/properties.test.ts') },
  detection: detection(),
  preferences: preferences(bench),
});
