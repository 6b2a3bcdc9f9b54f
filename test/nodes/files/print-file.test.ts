// Whatever text a CQ holds, the file that `export` prints reads back as the same CQ.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, onTestFinished, test, vi } from 'vitest';
import { readCqFile } from '../../../nodes/files/cq-file.ts';
import { printCq } from '../../../nodes/files/print-file.ts';
import { parseDefinition } from '../../../src/cq/definition.ts';
import { scratchFolder } from '../../support/command.ts';

const PIECES = [
  ...[
    '\n',
    '\r\n',
    '\r',
    '\t',
    ' ',
    '\0',
    '\u001b',
    '\u007f',
    '\u0085',
    '\u00a0',
    '\u2028',
    '\ufeff',
  ],
  ...['#', ': ', '- ', '---', "'", '"', '\\', '“', '”', '{', '}', '[', '*', '&', '|', '%', '@'],
  ...['null', '~', 'no', '007', '1.10', 'é', '😀', 'a', '\ufffd', `$\{KEY}`, `$$\{KEY}`],
];

test.each([{ json: false }, { json: true }])('with %j', async (options) => {
  const path = join(scratchFolder(), 'cqs');
  const write = vi.spyOn(process.stdout, 'write').mockReturnValue(true);
  onTestFinished(() => write.mockRestore());

  const text = fc.string({ unit: fc.constantFrom(...PIECES), maxLength: 6 });
  const roundTrip = async (bodies) => {
    const definitions = bodies.map((body, index) =>
      parseDefinition({
        name: `${index}.10`,
        source: 'https://example.com/',
        body,
        secrets: { KEY: 'hunter2' },
      }),
    );
    write.mockClear();
    for (const definition of definitions) printCq(definition, options);

    const file = write.mock.calls.map(([line]) => line).join('');
    writeFileSync(path, file);
    expect(file).not.toContain('hunter2');
    expect(await readCqFile(path, { KEY: 'hunter2' })).toEqual(definitions);
  };
  const bodies = fc.array(text, { minLength: 1, maxLength: 3 });
  await fc.assert(fc.asyncProperty(bodies, roundTrip), { seed: 9, numRuns: 200 });
});
