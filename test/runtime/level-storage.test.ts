import { readdirSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { ClassicLevel } from 'classic-level';
import fc from 'fast-check';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { openLevelStorage } from '../../src/runtime/level/level-storage.ts';
import { scratchFolder } from '../support/command.ts';
import { rowsOf } from './rows.ts';
import { expectWholeBatches, startWriter } from './writer-process.ts';

async function open(directory = scratchFolder()) {
  const storage = await openLevelStorage(directory);
  onTestFinished(() => storage.close());
  return storage;
}

const entry = (key, value) => ({ table: 'entries', key, value });

describe('storage on disk', () => {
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

    const first = await open(directory);
    await first.write(rows.map(([key, value]) => entry(key, value)));
    await first.close();
    const second = await open(directory);

    expect(asText(await rowsOf(second, 'entries'))).toEqual(asText(rows));
    expect(asText(rows.map(([key]) => [key, second.get('entries', key)]))).toEqual(asText(rows));
    expect(await rowsOf(second, 'local')).toEqual([]);
    expect(statSync(directory).mode & 0o077).toBe(0);
  });

  it('shows each write as soon as it resolves, and applies writes in order', async () => {
    const storage = await open();

    for (let round = 0; round < 50; round++) {
      expect(storage.get('entries', 'a')).toBeUndefined();
      await Promise.all([storage.write([entry('a', -1)]), storage.write([entry('a', round)])]);
      expect(storage.get('entries', 'a')).toBe(round);
      await storage.write([entry('a', undefined)]);
    }
  });

  // The kernel keeps what a killed process wrote, so only a power cut would show this from outside.
  it('has LevelDB sync every write, and acknowledges none before that is done', async () => {
    const storage = await open();
    const events = [];
    const { batch } = ClassicLevel.prototype;
    const spy = vi.spyOn(ClassicLevel.prototype, 'batch').mockImplementation(function () {
      const made = batch.call(this);
      const write = made.write.bind(made);
      made.write = (options) =>
        write(options).then(() => events.push(options?.sync ? 'synced' : 'only written'));
      return made;
    });
    onTestFinished(() => spy.mockRestore());

    for (const change of [
      entry('a', 1),
      entry('a', undefined),
      { ...entry('b', 2), table: 'local' },
    ]) {
      await storage.write([change]);
      expect(events.splice(0)).toEqual(['synced']);
    }
  });

  it('keeps nothing of a batch with a bad change, and all of its neighbours', async () => {
    const storage = await open();

    const bad = storage.write([entry('a', 1), entry('k'.repeat(1025), 2)]);
    const good = storage.write([entry('b', 3)]);

    await expect(bad).rejects.toMatchObject({ code: 'storage' });
    await good;
    expect(await rowsOf(storage, 'entries')).toEqual([['b', 3]]);
  });

  it('finishes its writes before it closes, and refuses later ones', async () => {
    const directory = scratchFolder();
    const storage = await open(directory);

    await Promise.all([storage.write([entry('a', 1)]), storage.close()]);

    await expect(storage.write([entry('b', 1)])).rejects.toMatchObject({ code: 'storage' });
    expect(await rowsOf(await open(directory), 'entries')).toEqual([['a', 1]]);
  });

  it.each([
    ['a table is gone', /\.ldb$/, (file) => rmSync(file)],
    ['its index is gone', /^CURRENT$/, (file) => rmSync(file)],
    ['its manifest is overwritten', /^MANIFEST/, (file) => writeFileSync(file, 'x'.repeat(500))],
  ])('says that it is damaged, and deletes nothing, if %s', async (_name, pattern, damage) => {
    const directory = scratchFolder();
    const storage = await open(directory);
    await storage.write(Array.from({ length: 500 }, (_, n) => entry(`${n}`, 'x'.repeat(600))));
    await storage.close();
    await (await open(directory)).close();

    damage(
      join(
        directory,
        readdirSync(directory).find((name) => pattern.test(name)),
      ),
    );
    const left = readdirSync(directory);

    await expect(openLevelStorage(directory)).rejects.toThrow('it is damaged');
    expect(readdirSync(directory)).toEqual(left);
  });

  it('keeps no log of its own doings, which would grow without bound', async () => {
    const directory = scratchFolder();
    await (await open(directory)).close();
    await open(directory);

    expect(readdirSync(join(directory, 'LOG'))).toEqual([]);
    expect(statSync(join(directory, 'LOG.old')).size).toBe(0);
  });

  it('keeps every acknowledged batch, whole, through kill -9', async () => {
    const directory = scratchFolder();

    for (let round = 0; round < 3; round++) {
      const writer = startWriter(directory);
      await expect.poll(() => writer.stdout.length).toBeGreaterThan(50);
      writer.child.kill('SIGKILL');
      await writer.closed;

      await expectWholeBatches(directory, writer);
    }
  });
});
