// What the machine has and what this process uses of it. The simulator hands in constants.
import { readdirSync, readFileSync, statfsSync } from 'node:fs';
import { availableParallelism, totalmem } from 'node:os';
import { dirname, join, resolve } from 'node:path';

export interface Resources {
  /** May be a fraction, in a container. */
  readonly cpuCores: number;
  /** Free space where the peer keeps its data. */
  readonly diskBytes: number;
  readonly memoryBytes: number;
  readonly bandwidthBitsPerSecond: number;
}

export interface Usage {
  /** The CPU time of this process since it began. */
  readonly cpuMs: number;
  readonly memoryBytes: number;
}

export interface Machine {
  resources(): Resources;
  usage(): Usage;
}

/** Assumed where no link tells its speed: on Wi-Fi, in most virtual machines, and outside Linux. */
const DEFAULT_BANDWIDTH_BITS_PER_SECOND = 100e6;

/** `root` is where the kernel's /proc and /sys are found. */
export function systemMachine(dataDirectory: string, root = '/'): Machine {
  return {
    resources: () => ({
      cpuCores: Math.min(availableParallelism(), ...cpuLimits(root)),
      diskBytes: freeBytes(resolve(dataDirectory)),
      memoryBytes: Math.min(totalmem(), ...memoryLimits(root)),
      bandwidthBitsPerSecond: linkBitsPerSecond(root) ?? DEFAULT_BANDWIDTH_BITS_PER_SECOND,
    }),
    usage(): Usage {
      const { user, system } = process.cpuUsage();
      return { cpuMs: (user + system) / 1000, memoryBytes: process.memoryUsage.rss() };
    },
  };
}

function cpuLimits(root: string): number[] {
  return cgroupFolders(root, 'cpu')
    .map((folder) => {
      const version1 = `${read(folder, 'cpu.cfs_quota_us')} ${read(folder, 'cpu.cfs_period_us')}`;
      const [quota, period] = (read(folder, 'cpu.max') || version1).split(' ');
      return Number(quota) / Number(period);
    })
    .filter(isKnown);
}

function memoryLimits(root: string): number[] {
  return cgroupFolders(root, 'memory')
    .map((folder) => Number(read(folder, 'memory.max') || read(folder, 'memory.limit_in_bytes')))
    .filter(isKnown);
}

/** This process's control group and all above it, since a limit on any of them binds. */
function cgroupFolders(root: string, controller: string): string[] {
  return read(root, 'proc/self/cgroup')
    .split('\n')
    .flatMap((line) => {
      const [, controllers = '', path = ''] = /^\d+:([^:]*):(.*)$/.exec(line) ?? [];
      // Version 2 names no controllers, and has one tree for them all.
      if (controllers !== '' && !controllers.split(',').includes(controller)) return [];

      const mount = join(root, 'sys/fs/cgroup', controllers === '' ? '' : controller);
      const steps = path.split('/');
      return steps.map((_, depth) => join(mount, ...steps.slice(0, depth + 1)));
    });
}

/** The fastest physical link. Bridges and tunnels have no device, and make their speed up. */
function linkBitsPerSecond(root: string): number | undefined {
  const links = join(root, 'sys/class/net');
  const megabits = list(links)
    .filter((name) => list(join(links, name)).includes('device'))
    .map((name) => Number(read(join(links, name), 'speed')))
    .filter(isKnown);
  return megabits.length === 0 ? undefined : Math.max(...megabits) * 1e6;
}

/** The directory may not exist yet, so this asks the nearest one that does. */
function freeBytes(directory: string): number {
  try {
    const { bavail, bsize } = statfsSync(directory);
    return bavail * bsize;
  } catch {
    return dirname(directory) === directory ? 0 : freeBytes(dirname(directory));
  }
}

/** The kernel says "max" or -1 for no limit, and a missing file reads as 0. */
function isKnown(value: number): boolean {
  return Number.isFinite(value) && value > 0;
}

function read(folder: string, file: string): string {
  try {
    return readFileSync(join(folder, file), 'utf8').trim();
  } catch {
    return '';
  }
}

function list(folder: string): string[] {
  try {
    return readdirSync(folder);
  } catch {
    return [];
  }
}
