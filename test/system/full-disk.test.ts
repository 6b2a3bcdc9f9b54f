import { execFileSync } from 'node:child_process';
import { rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it, onTestFinished } from 'vitest';
import { openLevelStorage } from '../../src/runtime/level/level-storage.ts';
import { expectWholeBatches, startWriter } from '../runtime/writer-process.ts';
import { scratchFolder } from '../support/command.ts';
import { eventually } from '../support/daemon.ts';

function smallDisk() {
  const disk = scratchFolder();
  execFileSync('mount', ['-t', 'tmpfs', '-o', 'size=2m', 'tmpfs', disk]);
  onTestFinished(() => void execFileSync('umount', ['--lazy', disk]));
  return disk;
}

function fill(disk) {
  expect(() => writeFileSync(join(disk, 'filler'), Buffer.alloc(4 * 2 ** 20))).toThrow('ENOSPC');
}

describe('storage on a disk that runs out', () => {
  it('refuses writes quietly, and takes them again once there is room', async () => {
    const disk = smallDisk();
    writeFileSync(join(disk, 'filler'), Buffer.alloc(2 ** 20));
    const writer = startWriter(disk);

    await eventually(() => expect(writer.stdout).toMatch(/storage: .*the disk is full/));
    rmSync(join(disk, 'filler'));
    writer.child.stdin.end();

    expect(await writer.closed).toEqual([0, null]);
    expect(writer.stderr).toBe('');
    expect(await expectWholeBatches(disk, writer)).toContain('after');
  });

  it('survives a write that the system itself refuses', async () => {
    const directory = scratchFolder();
    const writer = startWriter(directory, ['prlimit', '--fsize=500000:unlimited']);

    await eventually(() => expect(writer.stdout).toMatch(/storage: .*size limit/));
    execFileSync('prlimit', ['--pid', `${writer.child.pid}`, '--fsize=unlimited']);
    writer.child.stdin.end();

    expect(await writer.closed).toEqual([0, null]);
    const keys = await expectWholeBatches(directory, writer);
    expect(keys).toContain('after');
    expect(keys).toHaveLength(writer.stdout.match(/^\d+$/gm).length + 1);
  });

  it('can still be read, and opens again once there is room', async () => {
    const disk = smallDisk();
    const before = await openLevelStorage(join(disk, 'old'));
    await before.write([{ table: 'local', key: 'a', value: 1 }]);
    await before.close();
    const during = await openLevelStorage(join(disk, 'old'));
    fill(disk);

    expect(during.get('local', 'a')).toBe(1);
    await during.close();
    for (const name of ['old', 'new']) {
      await expect(openLevelStorage(join(disk, name))).rejects.toThrow('the disk is full');
    }

    rmSync(join(disk, 'filler'));
    const after = await openLevelStorage(join(disk, 'old'));
    expect(after.get('local', 'a')).toBe(1);
    await after.close();
  });

  it('names a read-only file system', async () => {
    const disk = smallDisk();
    execFileSync('mount', ['-o', 'remount,ro', disk]);

    await expect(openLevelStorage(disk)).rejects.toThrow('read-only');
  });
});
