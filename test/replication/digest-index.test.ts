// The index of digests, against a plain map that is sorted and added up afresh for each question.
import { expect, test } from 'vitest';
import { DigestIndex } from '../../src/replication/digest-index.ts';
import { seededRandom } from '../../src/runtime/random.ts';

test('it agrees with a plain map while it grows to many pages and shrinks to none', () => {
  const random = seededRandom(1);
  const anyKey = () => String(Math.floor(random() * 2_000));
  const [index, plain] = [new DigestIndex(), new Map()];

  const compare = () => {
    const range = { from: anyKey(), to: random() < 0.2 ? '~' : anyKey() };
    const inside = [...plain]
      .filter(([key]) => range.from <= key && key < range.to)
      .sort(([a], [b]) => (a < b ? -1 : 1));
    const sum = inside.reduce((total, [, digest]) => total + BigInt(digest), 0n) % 2n ** 48n;
    const size = 1 + Math.floor(random() * 200);
    const visited = [];
    index.visit(range, (...pair) => visited.push(pair) < size);

    expect(index.size).toBe(plain.size);
    expect(index.get(range.from)).toBe(plain.get(range.from));
    expect(index.count(range)).toBe(inside.length);
    expect(index.sum(range)).toBe(Number(sum));
    expect(visited).toEqual(inside.slice(0, size));
    expect(index.cuts(range, size)).toEqual(
      inside.flatMap(([key], at) => (at > 0 && at % size === 0 ? key : [])),
    );
  };

  for (const deleting of [0.2, 1, 0.5]) {
    for (let step = 0; step < 20_000; step++) {
      const [key, digest] = [anyKey(), Math.floor(random() * 2 ** 48)];
      const isDelete = random() < deleting;
      for (const map of [index, plain]) isDelete ? map.delete(key) : map.set(key, digest);
      if (step % 100 === 0) compare();
    }
  }
});
