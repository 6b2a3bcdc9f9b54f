// Measures the processor time of some work, or all that a Node process uses.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { text } from 'node:stream/consumers';

export interface Measured {
  readonly code: unknown;
  readonly output: string;
  readonly errors: string;
  readonly cpuSeconds: number;
  readonly peakMb: number;
}

/** Has the process report what it used. On Linux maxRSS can be its parent's, so it asks the kernel. */
const REPORTER = `data:text/javascript,${encodeURIComponent(`
  import { existsSync, readFileSync } from 'node:fs';
  process.on('exit', () => {
    const used = process.resourceUsage();
    const status = existsSync('/proc/self/status') ? readFileSync('/proc/self/status', 'utf8') : '';
    const maxRSS = Number(/VmHWM:\\s*(\\d+)/.exec(status)?.[1] ?? used.maxRSS);
    console.error(JSON.stringify({ ...used, maxRSS }));
  });`)}`;

/** User and system time, that of the collector's and the compiler's threads included. */
export function cpuSecondsOf(work: () => void): number {
  const before = process.cpuUsage();
  work();
  const { user, system } = process.cpuUsage(before);
  return (user + system) / 1e6;
}

/** Runs `node` with these arguments to its end. */
export async function measureNode(
  args: readonly string[],
  env: NodeJS.ProcessEnv = {},
): Promise<Measured> {
  const child = spawn(process.execPath, ['--import', REPORTER, ...args], {
    env: { ...process.env, ...env },
  });
  const [output, errors, [code]] = await Promise.all([
    text(child.stdout),
    text(child.stderr),
    once(child, 'close'),
  ]);

  const report = errors.split('\n').findLast((line) => line.startsWith('{"userCPUTime"'));
  if (!report) throw new Error(`A process ended before it could report: ${errors}`);

  const { maxRSS, userCPUTime, systemCPUTime } = JSON.parse(report);
  const cpuSeconds = (userCPUTime + systemCPUTime) / 1e6;
  return { code, output, errors, cpuSeconds, peakMb: Math.round(maxRSS / 1024) };
}

/** To three digits. */
export function rounded(value: number): number {
  return Number(value.toPrecision(3));
}
