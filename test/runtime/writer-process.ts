// Runs fixtures/writer.ts on a directory, and checks what it left there.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { expect, onTestFinished } from 'vitest';
import { openLevelStorage } from '../../src/runtime/level/level-storage.ts';
import { rowsOf } from './rows.ts';

export function startWriter(directory, prefix = []) {
  const script = `${import.meta.dirname}/fixtures/writer.ts`;
  const [program, ...args] = [...prefix, process.execPath, '--import', 'tsx', script, directory];
  const child = spawn(program, args);
  const writer = { child, closed: once(child, 'close'), stdout: '', stderr: '' };

  child.stdout.on('data', (text) => (writer.stdout += text));
  child.stderr.on('data', (text) => (writer.stderr += text));
  onTestFinished(() => void child.kill('SIGKILL'));
  return writer;
}

/** Every acknowledged batch is there, and no batch is there by half. Returns the keys. */
export async function expectWholeBatches(directory, { stdout }) {
  const storage = await openLevelStorage(directory);
  const [entries, local] = await Promise.all(
    ['entries', 'local'].map(async (table) => (await rowsOf(storage, table)).map(([key]) => key)),
  );
  await storage.close();

  expect(entries).toEqual(local);
  expect(entries).toEqual(expect.arrayContaining(stdout.match(/^\d+(?=\n)/gm)));
  return entries;
}
