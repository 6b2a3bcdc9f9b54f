// Ends a long-running command on a signal, or when its output is closed.
import { once } from 'node:events';
import { constants } from 'node:os';

/** npm passes Ctrl-C on to a child that already got it, so a repeat this soon is ignored. */
const ECHO_MAX_MS = 100;

/** Aborts on the first SIGINT or SIGTERM. A second one ends the process at once. */
export function interruption(): AbortSignal {
  const controller = new AbortController();
  let firstAt = 0;

  for (const name of ['SIGINT', 'SIGTERM'] as const) {
    process.on(name, () => {
      if (!controller.signal.aborted) {
        firstAt = performance.now();
        controller.abort();
      } else if (performance.now() - firstAt > ECHO_MAX_MS) {
        process.exit(128 + constants.signals[name]);
      }
    });
  }
  return controller.signal;
}

export async function aborted(signal: AbortSignal): Promise<void> {
  if (!signal.aborted) await once(signal, 'abort');
}

/** For when the reader of standard output has had enough, as `head` does. */
export function endOnClosedPipe(): void {
  process.stdout.on('error', (error: NodeJS.ErrnoException) => {
    if (error.code === 'EPIPE') process.exit();
    process.stderr.write(`peercq: Cannot write the output: ${error.message}.\n`);
    process.exit(1);
  });
  process.stderr.on('error', () => {});
}
