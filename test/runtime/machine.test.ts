import { mkdirSync, writeFileSync } from 'node:fs';
import { availableParallelism, totalmem } from 'node:os';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { systemMachine } from '../../src/runtime/machine.ts';
import { scratchFolder } from '../support/command.ts';

function resourcesWith(files) {
  const root = scratchFolder();
  for (const [path, text] of Object.entries(files)) {
    mkdirSync(dirname(join(root, path)), { recursive: true });
    writeFileSync(join(root, path), `${text}\n`);
  }
  return systemMachine(root, root).resources();
}

test('this machine has some of everything, even before the data directory exists', () => {
  const machine = systemMachine(join(scratchFolder(), 'not', 'yet'));
  for (const amount of Object.values(machine.resources())) expect(amount).toBeGreaterThan(0);

  const before = process.cpuUsage().user / 1000;
  expect(machine.usage().cpuMs).toBeGreaterThanOrEqual(before);
  expect(machine.usage().memoryBytes).toBeGreaterThan(1e7);
});

test('the tightest limit of a version 2 control group and its parents binds', () => {
  const resources = resourcesWith({
    'proc/self/cgroup': '0::/system.slice/peercq.service',
    'sys/fs/cgroup/system.slice/cpu.max': '50000 100000',
    'sys/fs/cgroup/system.slice/memory.max': 'max',
    'sys/fs/cgroup/system.slice/peercq.service/cpu.max': 'max 100000',
    'sys/fs/cgroup/system.slice/peercq.service/memory.max': '268435456',
  });
  expect(resources).toMatchObject({ cpuCores: 0.5, memoryBytes: 268_435_456 });
});

test("version 1 limits bind, in a container that sees the host's path", () => {
  const resources = resourcesWith({
    'proc/self/cgroup': '5:memory:/docker/abc\n3:cpu,cpuacct:/docker/abc',
    'sys/fs/cgroup/cpu/cpu.cfs_quota_us': '25000',
    'sys/fs/cgroup/cpu/cpu.cfs_period_us': '100000',
    'sys/fs/cgroup/memory/memory.limit_in_bytes': '134217728',
  });
  expect(resources).toMatchObject({ cpuCores: 0.25, memoryBytes: 134_217_728 });
});

test('bandwidth is that of the fastest physical link', () => {
  const resources = resourcesWith({
    'sys/class/net/eth0/device': '',
    'sys/class/net/eth0/speed': '2500',
    'sys/class/net/eth1/device': '',
    'sys/class/net/eth1/speed': '-1',
    'sys/class/net/docker0/speed': '10000',
  });
  expect(resources.bandwidthBitsPerSecond).toBe(2.5e9);
});

test('without /proc and /sys it has the whole machine, and 100 Mbit/s', () => {
  expect(resourcesWith({})).toMatchObject({
    cpuCores: availableParallelism(),
    memoryBytes: totalmem(),
    bandwidthBitsPerSecond: 1e8,
  });
});
