import { mkdirSync, readdirSync, renameSync, statSync, truncateSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setImmediate } from 'node:timers/promises';
import fc from 'fast-check';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { openLmdbStorage } from '../../src/runtime/lmdb-storage.ts';
import { scratchFolder } from '../support/command.ts';
import { rowsOf } from './rows.ts';
import { expectWholeBatches, startWriter } from './writer-process.ts';

function open(directory = scratchFolder()) {
  const storage = openLmdbStorage(directory);
  onTestFinished(() => storage.close());
  return storage;
}

const entry = (key, value) => ({ table: 'entries', key, value });

describe('lmdb storage', () => {
  it('serves every read and write while a large file is let go of and mapped again', async () => {
    const storage = open();
    const textOf = (number) => String(number).repeat(4_000);
    let saved = 0;

    // It reads in promise jobs as well as in turns of its own, since those could find it closed.
    const reading = (async () => {
      while (saved < 6_400) {
        await setImmediate();
        for (let back = 1; back <= Math.min(saved, 20); back++) {
          const number = (saved * back * 7) % (saved - 1);
          expect((await storage.get('entries', `k${number}`)) === textOf(number)).toBe(true);
        }
      }
    })();
    for (; saved < 6_400; saved += 64) {
      const numbers = Array.from({ length: 64 }, (_, at) => saved + at);
      await storage.write(numbers.map((number) => entry(`k${number}`, textOf(number))));
    }
    await reading;

    expect((await rowsOf(storage, 'entries')).length).toBe(6_400);
  });

  it('keeps to its own file, if that is moved away while it is open', async () => {
    const directory = join(scratchFolder(), 'store');
    const storage = open(directory);
    await storage.write([entry('early', 1)]);
    renameSync(directory, `${directory}.moved`);
    mkdirSync(directory);

    let residentBytes = process.memoryUsage.rss();
    const swelling = vi
      .spyOn(process.memoryUsage, 'rss')
      .mockImplementation(() => (residentBytes += 1e8));
    onTestFinished(() => swelling.mockRestore());
    await storage.write(Array.from({ length: 200 }, (_, at) => entry(`k${at}`, at)));
    await storage.write([entry('late', 2)]);

    expect((await rowsOf(storage, 'entries')).length).toBe(202);
    expect(readdirSync(directory)).toEqual([]);
  });

  it('gives back odd keys and values exactly, after a restart too', async () => {
    const directory = join(scratchFolder(), 'new/store.v1');
    const odd = JSON.parse('{"__proto__":{"a":1},"\\ud800":"\\udc00\\u0000😀","":[0.1,5e-324]}');
    const keys = [
      '',
      '__proto__',
      '\ud800',
      '\ud801',
      '\ufffd',
      '😀',
      'é'.repeat(512),
      '\udc00'.repeat(341),
    ];
    const values = [
      null,
      '',
      false,
      'é'.repeat(1e6),
      ...fc.sample(fc.jsonValue(), { seed: 1, numRuns: 300 }),
    ];
    const rows = [...keys.map((key) => [key, odd]), ...values.map((value, n) => [`v${n}`, value])];
    const asText = (pairs) => pairs.map((pair) => JSON.stringify(pair)).sort();

    const first = open(directory);
    await first.write(rows.map(([key, value]) => entry(key, value)));
    await first.close();
    const second = open(directory);

    expect(asText(await rowsOf(second, 'entries'))).toEqual(asText(rows));
    expect(asText(rows.map(([key]) => [key, second.get('entries', key)]))).toEqual(asText(rows));
    expect(await rowsOf(second, 'local')).toEqual([]);
    expect(statSync(join(directory, 'data.mdb')).mode & 0o077).toBe(0);
  });

  it('shows each write as soon as it resolves, and applies writes in order', async () => {
    const storage = open();

    for (let round = 0; round < 50; round++) {
      expect(storage.get('entries', 'a')).toBeUndefined();
      await Promise.all([storage.write([entry('a', -1)]), storage.write([entry('a', round)])]);
      expect(storage.get('entries', 'a')).toBe(round);
      await storage.write([entry('a', undefined)]);
    }
  });

  it('keeps nothing of a batch with a bad change, and all of its neighbours', async () => {
    const storage = open();

    const bad = storage.write([entry('a', 1), entry('k'.repeat(1025), 2)]);
    const good = storage.write([entry('b', 3)]);

    await expect(bad).rejects.toMatchObject({ code: 'storage' });
    await good;
    expect(await rowsOf(storage, 'entries')).toEqual([['b', 3]]);
  });

  it('finishes its writes before it closes, and refuses later ones', async () => {
    const directory = scratchFolder();
    const storage = open(directory);

    await Promise.all([storage.write([entry('a', 1)]), storage.close()]);

    await expect(storage.write([entry('b', 1)])).rejects.toMatchObject({ code: 'storage' });
    expect(await rowsOf(open(directory), 'entries')).toEqual([['a', 1]]);
  });

  it.each([
    ['cut short', (file) => truncateSync(file, 20_000)],
    ['overwritten', (file) => writeFileSync(file, 'x'.repeat(50_000))],
  ])('says so, and does not crash, if its file was %s', async (_name, damage) => {
    const directory = scratchFolder();
    const storage = open(directory);
    await storage.write(Array.from({ length: 500 }, (_, n) => entry(`${n}`, 'x'.repeat(600))));
    await storage.close();

    damage(join(directory, 'data.mdb'));

    expect(() => openLmdbStorage(directory)).toThrow('data.mdb is damaged');
  });

  it('keeps every acknowledged batch, whole, through kill -9', async () => {
    const directory = scratchFolder();

    for (let round = 0; round < 3; round++) {
      const writer = startWriter(directory);
      await vi.waitFor(() => expect(writer.stdout.length).toBeGreaterThan(50), { timeout: 30_000 });
      writer.child.kill('SIGKILL');
      await writer.closed;

      await expectWholeBatches(directory, writer);
    }
  });
});
