// What a running process uses, as Linux counts it in /proc.
import { readdirSync, readFileSync } from 'node:fs';

type Pid = number | undefined;

const TICKS_PER_SECOND = 100;

/** User and system time, over all of its threads. */
export function cpuSecondsOfProcess(pid: Pid): number {
  return secondsAt(`${pid}`, 14);
}

/** Of this process's children that have ended. */
export function cpuSecondsOfChildren(): number {
  return secondsAt('self', 16);
}

/** Now and at its highest, mapped files included, in units of 10^6 bytes. */
export function residentMbOf(pid: Pid): { now: number; peak: number } {
  const status = readFileSync(`/proc/${pid}/status`, 'utf8');
  const mbOf = (field: string): number =>
    Math.round((Number(status.match(`${field}:\\s*(\\d+)`)?.[1]) * 1_024) / 1e6);
  return { now: mbOf('VmRSS'), peak: mbOf('VmHWM') };
}

/** Sockets included. */
export function openFilesOf(pid: Pid): number {
  return readdirSync(`/proc/${pid}/fd`).length;
}

/** Fields count from 1, as in proc(5). The second is the name, which may hold spaces. */
function secondsAt(process: string, userField: number): number {
  const stat = readFileSync(`/proc/${process}/stat`, 'utf8');
  const [user, system] = stat
    .slice(stat.lastIndexOf(')') + 2)
    .split(' ')
    .slice(userField - 3);
  return (Number(user) + Number(system)) / TICKS_PER_SECOND;
}
