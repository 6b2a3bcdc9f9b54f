// Recent nearby rows: exactness, and recall under adaptive retention.
import type { Run } from '../support/benchmark.ts';
import { passes } from '../support/oracle-tests.ts';
import { retention } from './retention.ts';

export const run: Run = async (bench) => ({
  exactness: { met: passes('test/operators/venus/properties.test.ts') },
  retention: retention(bench),
});
