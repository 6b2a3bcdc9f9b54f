// Geofences: exactness, throughput, sharing, join policies and shedding.
import { passes } from '../support/oracle-tests.ts';
import { inParts } from '../support/parts.ts';
import { policies } from './policies.ts';
import { sharing } from './sharing.ts';
import { convoys, floors } from './shedding.ts';
import { throughput } from './throughput.ts';

export const run = inParts({
  exactness: () => ({ met: passes('test/operators/spatial/properties.test.ts') }),
  throughput,
  sharing,
  policies,
  floors,
  convoys,
});
