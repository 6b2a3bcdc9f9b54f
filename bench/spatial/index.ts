// Geofences (exactness, throughput, sharing, join policies, shedding) and Venus, or named parts.
import type { Bench, Run } from '../support/benchmark.ts';
import { passes } from '../support/oracle-tests.ts';
import { run as venus } from '../venus/index.ts';
import { policies } from './policies.ts';
import { sharing } from './sharing.ts';
import { convoys, floors } from './shedding.ts';
import { throughput } from './throughput.ts';

const PARTS: Record<string, (bench: Bench) => object | Promise<object>> = {
  exactness: () => ({ met: passes('test/operators/spatial/properties.test.ts') }),
  throughput,
  sharing,
  policies,
  floors,
  convoys,
  venus,
};

export const run: Run = async (bench) => {
  const unknown = bench.args.find((name) => !Object.hasOwn(PARTS, name));
  if (unknown)
    throw new Error(`There is no part ${unknown}. Name any of ${Object.keys(PARTS).join(', ')}.`);

  const figures: Record<string, object> = {};
  for (const [name, part] of Object.entries(PARTS)) {
    if (bench.args.length > 0 && !bench.args.includes(name)) continue;
    figures[name] = await part({ ...bench, args: [] });
    bench.say(`${name}: ${JSON.stringify(figures[name])}`);
  }
  return figures;
};
