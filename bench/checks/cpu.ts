// CPU time as Linux counts it: user and system, over all of a process's threads.
import { readFileSync } from 'node:fs';

const TICKS_PER_SECOND = 100;

export function cpuSecondsOf(pid: number | undefined): number {
  return secondsAt(`${pid}`, 14);
}

/** Of this process's children that have ended. */
export function cpuSecondsOfChildren(): number {
  return secondsAt('self', 16);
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
