// Waits for a condition, and gives up with a sentence.
import { setTimeout as sleep } from 'node:timers/promises';

const POLL_MS = 100;
const PATIENCE_MS = 120_000;

/** Resolves with the first truthy result. `what` completes "Gave up waiting for". */
export async function until<T>(
  what: string,
  check: () => Promise<T | false | undefined> | T | false | undefined,
): Promise<T> {
  const deadline = performance.now() + PATIENCE_MS;
  while (performance.now() < deadline) {
    const result = await check();
    if (result) return result;
    await sleep(POLL_MS);
  }
  throw new Error(`Gave up waiting for ${what}.`);
}
