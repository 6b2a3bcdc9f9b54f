// Times how long each CQ of a crashed peer goes without an executor.
import type { Host } from '../world/host.ts';

export class Takeovers {
  readonly durationsMs: number[] = [];
  /** By ring key: when its executor crashed, and the hosts that have stored it since. */
  readonly #waiting = new Map<string, { readonly since: number; readonly holders: Set<Host> }>();

  crashed(host: Host, now: number): void {
    for (const key of host.peer?.roles.executions.claimed.keys() ?? []) {
      if (!this.#waiting.has(key)) this.#waiting.set(key, { since: now, holders: new Set() });
    }
  }

  /** A new executor has to store its appointment, so it is among these. */
  stored(host: Host, key: string): void {
    this.#waiting.get(key)?.holders.add(host);
  }

  check(now: number): void {
    for (const [key, { since, holders }] of this.#waiting) {
      if (![...holders].some(({ peer }) => peer?.roles.executions.claimed.has(key))) continue;

      this.durationsMs.push(now - since);
      this.#waiting.delete(key);
    }
  }

  /** Of the takeovers that happened. A CQ that was lost is counted as lost instead. */
  percentileMs(fraction: number): number {
    const sorted = this.durationsMs.sort((a, b) => a - b);
    return sorted[Math.ceil(fraction * sorted.length) - 1] ?? 0;
  }
}
