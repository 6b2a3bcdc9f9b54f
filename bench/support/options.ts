// The sizes of a benchmark that its arguments may change, as in `--seconds 10`.
import { parseArgs } from 'node:util';

/** `rest` holds the arguments that are no options. */
export function sizesOf<Name extends string>(
  args: string[],
  defaults: Record<Name, number>,
): Record<Name, number> & { rest: string[] } {
  const options = Object.fromEntries(
    Object.keys(defaults).map((name) => [name, { type: 'string' } as const]),
  );
  const { values, positionals } = parseArgs({ args, options, allowPositionals: true });

  const given = Object.entries(values).map(([name, text]) => {
    if (/^[1-9]\d*$/.test(String(text))) return [name, Number(text)];
    throw new Error(`--${name} takes a whole number, 1 or more.`);
  });
  return { ...defaults, ...Object.fromEntries(given), rest: positionals };
}
