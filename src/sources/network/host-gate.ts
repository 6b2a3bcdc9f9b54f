// Turn-taking for each host: so many requests at a time, and so many a second.
import type { Cancel, Clock } from '../../runtime/clock.ts';
import { HOST_QUEUE_MAX_REQUESTS } from '../limits.ts';

interface HostBudget {
  readonly atOnce: number;
  /** Also the burst that a rested host allows. */
  readonly perSecond?: number;
}

/** Ends a turn. */
export type Leave = () => void;

interface Line {
  readonly budget: HostBudget;
  readonly waiting: Set<() => void>;
  running: number;
  /** When the requests made so far will have been paid for, at the budget's rate. */
  paidAt: number;
  cancelTimer?: Cancel;
}

const SWEEP_EVERY_MS = 10_000;

export class HostGate {
  readonly #clock: Clock;
  readonly #lines = new Map<string, Line>();
  #sweptAt = 0;

  constructor(clock: Clock) {
    this.#clock = clock;
  }

  /** Resolves in order of arrival; with nothing if the line is full or the signal aborts first. */
  enter(host: string, budget: HostBudget, signal: AbortSignal): Promise<Leave | undefined> {
    this.#forgetRestedHosts();
    const line = this.#lines.get(host) ?? { budget, waiting: new Set(), running: 0, paidAt: 0 };
    this.#lines.set(host, line);
    if (signal.aborted || line.waiting.size >= HOST_QUEUE_MAX_REQUESTS)
      return Promise.resolve(undefined);

    return new Promise((resolve) => {
      const giveUp = (): void => {
        line.waiting.delete(admit);
        this.#advance(line);
        resolve(undefined);
      };
      const admit = (): void => {
        signal.removeEventListener('abort', giveUp);
        resolve(() => {
          line.running--;
          this.#advance(line);
        });
      };

      line.waiting.add(admit);
      this.#advance(line);
      if (line.waiting.has(admit)) signal.addEventListener('abort', giveUp);
    });
  }

  #advance(line: Line): void {
    const { atOnce, perSecond = Number.POSITIVE_INFINITY } = line.budget;
    line.cancelTimer?.();

    for (const admit of line.waiting) {
      if (line.running >= atOnce) return;

      const now = this.#clock.monotonic();
      const paidAt = Math.max(line.paidAt, now) + 1000 / perSecond;
      if (paidAt > now + 1000) {
        line.cancelTimer = this.#clock.after(Math.ceil(paidAt - now - 1000), () =>
          this.#advance(line),
        );
        return;
      }

      line.paidAt = paidAt;
      line.running++;
      line.waiting.delete(admit);
      admit();
    }
  }

  #forgetRestedHosts(): void {
    const now = this.#clock.monotonic();
    if (now - this.#sweptAt < SWEEP_EVERY_MS) return;

    this.#sweptAt = now;
    for (const [host, { running, waiting, paidAt }] of this.#lines) {
      if (running === 0 && waiting.size === 0 && paidAt <= now) this.#lines.delete(host);
    }
  }
}
