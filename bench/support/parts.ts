// A benchmark in parts, of which its arguments may name some.
import type { Bench, Run } from './benchmark.ts';

export function inParts(parts: Record<string, (bench: Bench) => object | Promise<object>>): Run {
  return async (bench) => {
    const unknown = bench.args.find((name) => !Object.hasOwn(parts, name));
    if (unknown) {
      throw new Error(`There is no part ${unknown}. Name any of ${Object.keys(parts).join(', ')}.`);
    }

    const figures: Record<string, object> = {};
    for (const [name, part] of Object.entries(parts)) {
      if (bench.args.length > 0 && !bench.args.includes(name)) continue;
      figures[name] = await part(bench);
      bench.say(`${name}: ${JSON.stringify(figures[name])}`);
    }
    return figures;
  };
}
