// The manual's examples, taken from its Markdown and run on the built command and real daemons.
import { expect, test } from 'vitest';
import { MISSING_TOOLS, openMachine } from '../docs/machine.ts';
import { examplesOf, PAGES, readPage } from '../docs/markdown.ts';
import { NOT_RUN } from '../docs/not-run.ts';
import { Reader } from '../docs/reader.ts';

const isListed = (page, { text }) =>
  Object.keys(NOT_RUN[page] ?? {}).some((start) => text.startsWith(start));

test.concurrent.for(PAGES)('the examples of %s work', async (page, { onTestFinished, skip }) => {
  const examples = examplesOf(readPage(page)).filter((example) => !isListed(page, example));
  const missing = MISSING_TOOLS.filter(
    (tool) => tool === 'bash' || examples.some(({ text }) => text.includes(`${tool} `)),
  );
  skip(missing.length > 0, `This machine has no ${missing.join(' or ')}.`);

  await new Reader(await openMachine(onTestFinished), examples).follow();
});

test('whatever is listed as not run is still in the manual', () => {
  const stale = Object.entries(NOT_RUN).flatMap(([page, reasons]) =>
    Object.keys(reasons).filter(
      (start) => !examplesOf(readPage(page)).some(({ text }) => text.startsWith(start)),
    ),
  );
  expect(stale).toEqual([]);
});

test.concurrent.for([
  ['sh', 'peercq check https://example.com/ --selector h1', /unknown option/],
  ['sh', 'peercq check https://example.com/ --item css:h2', /h2/],
  ['sh', 'peercq check http://127.0.0.1:PORT/', /may not reach 127\.0\.0\.1/],
  ['sql', 'SELECT gone FROM orders', /warning/],
  ['ts', "import { gone } from 'peercq';", /no exported member/],
  ['python', 'print(1)', /not-run\.ts/],
])('a stale example fails: %s, %s', async ([language, text, cause], { onTestFinished }) => {
  const machine = await openMachine(onTestFinished);
  // Even the test's own site is out of reach by its real port.
  const markdown = `\`\`\`${language}\n${text.replace('PORT', machine.web.ports[80])}\n\`\`\``;

  await expect(new Reader(machine, examplesOf(markdown)).follow()).rejects.toThrow(cause);
});
