import { expect, test } from 'vitest';
import { PUBLISH_BATCH_CHARS } from '../../../nodes/client/limits.ts';
import { Publisher } from '../../../nodes/client/publisher.ts';
import { PeercqError } from '../../../src/runtime/errors.ts';

const ROW_CHARS = 1000;

function* rowsOf(count, onRow = () => {}) {
  for (let n = 0; n < count; n++) {
    onRow(n);
    yield { n, padding: 'x'.repeat(ROW_CHARS) };
  }
}

test('sends rows in order, and reads no more than two batches ahead of what is replicated', async () => {
  const sent = [];
  const publisher = new Publisher(
    {
      async publish(_stream, rows) {
        await new Promise(setImmediate);
        sent.push(...rows.map(({ n }) => n));
        return { rows: rows.length };
      },
    },
    's',
  );

  let mostAhead = 0;
  await publisher.add(rowsOf(5000, (n) => (mostAhead = Math.max(mostAhead, n - sent.length))));
  await publisher.finish();

  expect(sent).toEqual([...Array(5000).keys()]);
  expect(mostAhead * ROW_CHARS).toBeLessThanOrEqual(2 * PUBLISH_BATCH_CHARS);
});

test('repeats a batch under its id while the peer is away, and sends nothing after a refusal', async () => {
  const ids = [];
  const outcomes = ['unavailable', undefined, 'storage'];
  const publisher = new Publisher(
    {
      async publish(_stream, rows, id) {
        const code = outcomes[ids.push(id) - 1];
        if (code) throw new PeercqError(code, code);
        return { rows: rows.length };
      },
    },
    's',
  );

  await expect(publisher.add(rowsOf(5000))).rejects.toThrow('storage');
  await expect(publisher.finish()).rejects.toThrow('storage');
  expect(ids.map((id) => ids.indexOf(id))).toEqual([0, 0, 2]);
});
