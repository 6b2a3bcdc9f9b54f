import { chmodSync, readdirSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { DataDirectory } from '../../../../nodes/daemon/directory/data-directory.ts';
import { endpointOf } from '../../../../nodes/daemon/directory/layout.ts';
import { scratchFolder } from '../../../support/command.ts';

const modeOf = (...path) => statSync(join(...path)).mode & 0o777;

test('an empty folder is made private, with all that goes in it', async () => {
  const path = scratchFolder();
  chmodSync(path, 0o755);
  const directory = await DataDirectory.open(path);
  directory.writeEndpoint('http://127.0.0.1:1', 'secret');

  for (const name of ['.', ...readdirSync(path, { recursive: true })])
    expect(modeOf(path, name) & 0o077, name).toBe(0);
  expect(endpointOf(path)).toMatchObject({ url: 'http://127.0.0.1:1', token: 'secret' });

  await directory.close();
  expect(() => endpointOf(path)).toThrow(/No peer is running/);
});

test('a folder that holds other things keeps its own permissions', async () => {
  const path = scratchFolder();
  chmodSync(path, 0o755);
  writeFileSync(join(path, 'notes.txt'), '');
  await (await DataDirectory.open(path)).close();

  expect([modeOf(path), modeOf(path, 'store')]).toEqual([0o755, 0o700]);
});

test("it has one holder at a time, and a refusal leaves the holder's files alone", async () => {
  const path = scratchFolder();
  const first = await DataDirectory.open(path);
  first.writeEndpoint('http://127.0.0.1:1', 'secret');

  await expect(DataDirectory.open(path)).rejects.toThrow(/in use by a running peer/);
  expect(endpointOf(path).token).toBe('secret');

  await first.close();
  await (await DataDirectory.open(path)).close();
});

test('a newer format is refused before anything is written', async () => {
  const path = scratchFolder();
  writeFileSync(join(path, 'format'), '2\n');

  await expect(DataDirectory.open(path)).rejects.toThrow(/format 2.*upgrade peercq/);
  expect(readdirSync(path)).toEqual(['format']);
});

test('a file in place of the directory names the flag', async () => {
  const path = join(scratchFolder(), 'file');
  writeFileSync(path, '');
  await expect(DataDirectory.open(path)).rejects.toThrow(/Cannot keep data in .*--data/);
});
