// A daemon whose disk really fills up.
import { execFileSync } from 'node:child_process';
import { rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { scratchFolder } from '../support/command.ts';
import { eventually, startDaemon, startOrigin, startReceiver } from '../support/daemon.ts';
import {
  agreeOnMembers,
  baselineSet,
  delivered,
  soleExecutor,
  statusOf,
  told,
} from '../support/failover.ts';

const DISK_BYTES = 8 * 2 ** 20;
const POSTS_MAX = 100;

function smallDisk() {
  const folder = scratchFolder();
  execFileSync('mount', ['-t', 'tmpfs', '-o', `size=${DISK_BYTES}`, 'tmpfs', folder]);
  onTestFinished(() => void execFileSync('umount', ['--lazy', folder]));

  const filler = join(folder, 'filler');
  return {
    data: join(folder, 'data'),
    fill: () => expect(() => writeFileSync(filler, Buffer.alloc(DISK_BYTES))).toThrow('ENOSPC'),
    clear: () => rmSync(filler),
  };
}

const padded = (name, origin) => ({
  name,
  source: origin.url('/other'),
  headers: { 'x-padding': 'x'.repeat(4000) },
  every: '1h',
});

const namesOn = async (daemon) => (await daemon.json(['list'])).map(({ name }) => name).toSorted();

function complainsOfDisk(daemon) {
  return eventually(async () => {
    expect((await statusOf(daemon)).problems.join()).toMatch(/disk is full/);
  });
}

async function postUntilRefused(daemon, origin) {
  const acknowledged = [];
  while (acknowledged.length < POSTS_MAX) {
    const name = `cq-${acknowledged.length}`;
    const input = JSON.stringify(padded(name, origin));
    const result = await daemon.run(['post', '-f', '-', '--json'], { input });
    if (result.code !== 0) return { acknowledged, refused: name, ...result };
    acknowledged.push(name);
  }
  throw new Error('The full disk took every post.');
}

test('a full disk refuses a post clearly, and holds all that was acknowledged', async () => {
  const disk = smallDisk();
  const origin = await startOrigin({ '/other': 'same' });
  const daemon = await startDaemon({ data: disk.data });
  await daemon.post(padded('early', origin));

  disk.fill();
  const { acknowledged, refused, code, stdout, stderr } = await postUntilRefused(daemon, origin);
  expect({ code, stdout }).toEqual({ code: 1, stdout: '' });
  expect(stderr).toMatch(/disk is full/);
  expect(stderr).not.toMatch(/^\s+at /m);

  // Killed before there is room, it cannot make up for a write that it only had in memory.
  await daemon.kill();
  disk.clear();
  await daemon.start();
  const stored = (await namesOn(daemon)).filter((name) => name !== refused);
  expect(stored).toEqual([...acknowledged, 'early']);
});

test('a daemon sends nothing that it cannot store, and recovers once there is room', async () => {
  const disk = smallDisk();
  const origin = await startOrigin({ '/': '0', '/other': 'same' });
  const hook = await startReceiver();
  const daemon = await startDaemon({ data: disk.data });
  await daemon.post({ name: 'n', source: origin.url(), every: '200ms', notify: [hook.url] });
  await baselineSet(daemon, 'n');

  disk.fill();
  const { acknowledged, refused } = await postUntilRefused(daemon, origin);
  const large = 'y'.repeat(100_000);
  origin.set('/', large);
  await origin.polled('/', 5);
  expect(hook.notifications).toEqual([]);
  await complainsOfDisk(daemon);

  disk.clear();
  await delivered(hook, 'n', [`0 > ${large}`]);
  await eventually(async () => expect((await statusOf(daemon)).problems).toEqual([]));
  await daemon.post(padded(refused, origin));
  expect(await namesOn(daemon)).toEqual([...acknowledged, refused, 'n'].toSorted());
});

test('an executor whose disk is full lets another report, and catches up later', async () => {
  const disk = smallDisk();
  const origin = await startOrigin({ '/': '0' });
  const cramped = await startDaemon({ name: 'cramped', data: disk.data });
  await cramped.post({ name: 'n', source: origin.url(), every: '200ms' });
  await baselineSet(cramped, 'n');
  const roomy = await startDaemon({ name: 'roomy', join: await cramped.invite() });
  const subscriber = await roomy.subscribe();

  // Pinning makes sure who executes when the disk fills, and is then widened to both.
  const pinned = (on) => ({ name: 'n', source: origin.url(), every: '200ms', on });
  await roomy.post(pinned(['cramped']));
  await eventually(async () => expect(await soleExecutor([cramped, roomy])).toBe(cramped));
  await roomy.post(pinned(['cramped', 'roomy']));

  disk.fill();
  const large = 'y'.repeat(100_000);
  origin.set('/', large);
  await told(subscriber, 'n', [`0 > ${large}`]);
  await complainsOfDisk(cramped);

  disk.clear();
  await agreeOnMembers([cramped, roomy]);
  await eventually(async () => {
    expect((await statusOf(cramped)).entries).toBe((await statusOf(roomy)).entries);
  });
  await roomy.kill();
  await told(await cramped.subscribe(['--from', 'start']), 'n', [`0 > ${large}`]);
});
