import '../../../src/runtime/polyfill.ts';
import { getHeapStatistics, setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import { expect, onTestFinished, test, vi } from 'vitest';
import { systemClock } from '../../../src/runtime/clock.ts';
import { inlineExtractor } from '../../../src/sources/extraction/extractor.ts';
import { IsolatedExtractor } from '../../../src/sources/extraction/isolated-extractor.ts';
import { QUICK_WORK_MS } from '../../../src/sources/limits.ts';
import { manualClock, responseOf } from '../origins.ts';

function extractorOn(clock) {
  const extractor = new IsolatedExtractor(clock);
  onTestFinished(() => extractor.close());
  return extractor;
}

const asking = (...items) => items.map((item) => ({ item }));
const threadCount = () => process.report.getReport().workers.length;

const PAGE = `<h1>Title</h1>${'<p>x</p>'.repeat(2000)}`;
const ENDLESS = 'xpath://p[//p[//p[//p]]]';

test('gives the readings that the inline extractor gives, in order', async () => {
  const response = responseOf('<h1>1,299</h1><p>x', { etag: 'e' });
  const extractions = asking(
    'css:h1',
    'status',
    'css:(',
    'xpath://p',
    'header:etag',
    'css:b',
    'feed',
  );

  expect(await extractorOn(systemClock).extract(response, extractions)).toEqual(
    await inlineExtractor.extract(response, extractions),
  );
});

test('a costly item fails alone, while other sources are read, and then fails without a wait', async () => {
  // No deadline passes until the other source has been read, however slowly its thread starts.
  const otherWasRead = Promise.withResolvers();
  const after = (delayMs, run) => {
    if (delayMs < QUICK_WORK_MS) return systemClock.after(delayMs, run);

    let isCancelled = false;
    const runLater = () => otherWasRead.promise.then(() => isCancelled || run());
    const cancel = systemClock.after(delayMs, runLater);
    return () => {
      isCancelled = true;
      cancel();
    };
  };
  const extractor = extractorOn({ ...systemClock, after });
  const other = async () =>
    (
      await extractor.extract(responseOf('<p>ok', {}, 'http://other.test/'), asking('xpath://p'))
    )[0];
  await other();

  const finished = vi.fn();
  const costly = extractor.extract(responseOf(PAGE), asking('css:h1', ENDLESS, 'xpath://h1'));
  costly.then(finished);
  expect((await other()).value).toBe('ok');
  expect(finished).not.toHaveBeenCalled();
  otherWasRead.resolve();

  const readings = await costly;
  expect(readings).toMatchObject([
    { value: 'Title' },
    { kind: 'failed', reason: expect.stringContaining('took more than 2s') },
    { value: 'Title' },
  ]);

  // The very same failure: it was not run again.
  const [again, title] = await extractor.extract(responseOf(PAGE), asking(ENDLESS, 'css:h1'));
  expect(again).toBe(readings[1]);
  expect(title.value).toBe('Title');

  const [small] = await extractor.extract(responseOf('<p>x'), asking(ENDLESS));
  expect(small.value).toBe('x');
});

test('an item that overran is tried again later, and recovers with its source', async () => {
  let skippedMs = 0;
  const extractor = extractorOn({ ...systemClock, monotonic: () => skippedMs });
  const read = async (page) => (await extractor.extract(responseOf(page), asking(ENDLESS)))[0];
  const mended = `<p>x</p>${' '.repeat(PAGE.length)}`;

  expect((await read(PAGE)).kind).toBe('failed');
  expect((await read(mended)).kind).toBe('failed');

  skippedMs = 15_000;
  await expect.poll(() => read(mended)).toMatchObject({ value: 'x' });
});

test('threads start only for work that needs one, and end when idle', async () => {
  const clock = manualClock();
  const extractor = extractorOn(clock);
  const before = threadCount();

  await extractor.extract(responseOf('{"a":1}'), asking('json:$.a', 'text', 'status'));
  await extractor.extract(responseOf(PAGE), asking('css:h1', 'css:#none', 'text'));
  expect(threadCount()).toBe(before);

  await extractor.extract(responseOf(PAGE), asking('xpath://h1'));
  expect(threadCount()).toBe(before + 1);

  await clock.advance(120_000);
  await expect.poll(threadCount).toBe(before);
  expect(await extractor.extract(responseOf(PAGE), asking('xpath://h1'))).toMatchObject([
    { value: 'Title' },
  ]);
});

const DEEP = `${'<div>'.repeat(50)}${'<p>x</p>'.repeat(200)}`;

test.each([
  ['a selector that backtracks', DEEP, 'css:b div div p'],
  ['a selector that counts siblings', PAGE, 'css:p:nth-last-of-type(2)'],
  ['matches that hold each other', `${DEEP}${'word '.repeat(5000)}`, 'css:div'],
  ['a page that needs the full parser', '<b><p>x</b>y', 'css:p'],
  ['XML', '<?xml version="1.0"?><a>x</a>', 'css:a'],
  ['a large page', PAGE.padEnd(200_000), 'css:h1'],
  ['many items', PAGE, ...Array(100).fill('css:h1')],
])('goes on with a thread, to the same readings: %s', async (_, page, ...items) => {
  const extractor = extractorOn(manualClock());
  const asked = [responseOf(page), asking(...items, 'status')];

  // Only work for a thread is turned away once it has closed.
  const readings = await extractor.extract(...asked);
  await extractor.close();

  expect(readings).toEqual(await inlineExtractor.extract(...asked));
  expect((await extractor.extract(...asked)).slice(-2)).toMatchObject([
    { reason: 'This peer is stopping.' },
    { value: 200 },
  ]);
});

test('a reading that is kept does not keep its page', async () => {
  setFlagsFromString('--expose-gc');
  const liveBytes = () => {
    runInNewContext('gc')();
    return getHeapStatistics().used_heap_size;
  };
  const extractor = extractorOn(manualClock());
  const page = '<h1>A title long enough to be a slice</h1><p>'.padEnd(100_000, 'x');
  const before = liveBytes();

  const kept = [];
  while (kept.length < 200) kept.push(await extractor.extract(responseOf(page), asking('css:h1')));

  expect(liveBytes() - before).toBeLessThan((kept.length * page.length) / 4);
  expect(kept[0]).toMatchObject([{ kind: 'value' }]);
});

test('a pause of the main thread starts no second thread', async () => {
  let pausedMs = 0;
  const extractor = extractorOn({ ...manualClock(), monotonic: () => pausedMs });
  const read = () => extractor.extract(responseOf(PAGE), asking('xpath://h1'));
  await read();
  const before = threadCount();

  const first = read();
  pausedMs = 5_000;
  await Promise.all([first, read()]);

  expect(threadCount()).toBe(before);
});

test('a thread that was started beside slow work ends soon after it has nothing to do', async () => {
  const clock = manualClock();
  const extractor = extractorOn(clock);
  const read = (item) => extractor.extract(responseOf(PAGE), asking(item));
  await read('xpath://h1');
  const before = threadCount();

  // Its body is so large that no deadline passes meanwhile.
  void extractor.extract(responseOf(PAGE.padEnd(20_000_000)), asking(ENDLESS));
  const quick = read('xpath://h1');
  await clock.advance(1_000);
  await quick;
  expect(threadCount()).toBe(before + 1);

  await clock.advance(10_000);
  await expect.poll(threadCount).toBe(before);
});

test('an item that runs out of memory fails alone', async () => {
  // No deadline passes on this clock. Each of the 900 matches holds all 5 MB of the text.
  const page = `${'<div>'.repeat(900)}${'word '.repeat(1_000_000)}`;

  expect(await extractorOn(manualClock()).extract(responseOf(page), asking('css:div'))).toEqual([
    { kind: 'failed', reason: expect.stringContaining('512 MB of memory') },
  ]);
});

test('closing fails what is under way', async () => {
  const extractor = extractorOn(systemClock);
  const pending = extractor.extract(responseOf(PAGE), asking(ENDLESS));
  await extractor.close();

  expect(await pending).toEqual([{ kind: 'failed', reason: 'This peer is stopping.' }]);
});
