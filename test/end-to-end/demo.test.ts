import { readdirSync, readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { jsonLines, launch, scratchFolder } from '../support/command.ts';
import { eventually, printed } from '../support/daemon.ts';

function launchDemo(args) {
  const folder = scratchFolder();
  const env = { TMPDIR: folder, HOME: folder, XDG_DATA_HOME: folder, PEERCQ_JOIN: 'not for it' };
  return { running: launch(['demo', ...args], { env }), files: () => readdirSync(folder) };
}

function isRunning(pid) {
  try {
    process.kill(pid, 0);
    // In a container, nothing may be there to reap an orphan that has ended.
    return process.platform !== 'linux' || !/\) Z /.test(readFileSync(`/proc/${pid}/stat`, 'utf8'));
  } catch {
    return false;
  }
}

test('demo --exit kills an executor, hears from its CQ again, and leaves nothing', async () => {
  const { running, files } = launchDemo(['--exit', '--json']);
  expect([await running.exited, running.stderr]).toEqual([0, '']);

  const events = jsonLines(running.stdout);
  const pids = events.filter(({ event }) => event === 'peer').map(({ pid }) => pid);
  expect(new Set(pids).size).toBe(5);

  const killedAt = events.findIndex(({ event }) => event === 'killed');
  const name = 'kettle-price';
  expect(events.slice(killedAt)).toEqual(
    expect.arrayContaining([
      expect.objectContaining({ event: 'moved', name, from: events[killedAt].peer }),
      expect.objectContaining({ event: 'notification', name, kind: 'fired', value: '$42.00' }),
    ]),
  );

  expect(pids.filter(isRunning)).toEqual([]);
  expect(files()).toEqual([]);
});

test.each([
  ['SIGINT', 0],
  ['SIGKILL', null],
])('after %s, its peers and their files are gone', async (signal, code) => {
  const { running, files } = launchDemo([]);
  await printed(running, () => running.stdout.includes('EXECUTOR'));
  const pids = [...running.stdout.matchAll(/^ +\w+ +(\d+) +…/gm)].map(([, pid]) => Number(pid));
  expect(pids.filter(isRunning)).toHaveLength(5);
  expect(files()).toHaveLength(5);

  running.child.kill(signal);
  expect(await running.exited).toBe(code);
  await eventually(() => expect(pids.filter(isRunning)).toEqual([]));
  expect(files()).toEqual([]);
});
