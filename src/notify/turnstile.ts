// Spares a target that many CQs notify: few deliveries at once, and none while it has asked for a rest.
import { getOrAdd } from '../runtime/collections.ts';
import type { Tasks } from '../runtime/tasks.ts';
import type { DeliveryResult } from './courier.ts';
import { DELIVERIES_AT_ONCE_PER_TARGET } from './limits.ts';

interface Gate {
  active: number;
  /** Monotonic time. */
  closedUntil: number;
  /** At most one for each CQ. */
  readonly waiting: Set<() => void>;
}

export class Turnstile {
  readonly #tasks: Tasks;
  readonly #gates = new Map<string, Gate>();

  constructor(tasks: Tasks) {
    this.#tasks = tasks;
  }

  /** `deliver` gives nothing if its turn came and it no longer wants it. */
  async pass(
    url: string,
    deliver: () => Promise<DeliveryResult | undefined>,
  ): Promise<DeliveryResult | undefined> {
    const { clock } = this.#tasks;
    const gate = getOrAdd(
      this.#gates,
      url,
      (): Gate => ({
        active: 0,
        closedUntil: 0,
        waiting: new Set(),
      }),
    );
    if (gate.active < DELIVERIES_AT_ONCE_PER_TARGET) gate.active++;
    else await new Promise<void>((resolve) => gate.waiting.add(resolve));

    try {
      while (gate.closedUntil > clock.monotonic())
        await this.#tasks.sleep(gate.closedUntil - clock.monotonic());

      const result = await deliver();
      if (result?.kind === 'failed' && result.retryAfterMs !== undefined) {
        gate.closedUntil = Math.max(gate.closedUntil, clock.monotonic() + result.retryAfterMs);
      }
      return result;
    } finally {
      this.#release(url, gate);
    }
  }

  #release(url: string, gate: Gate): void {
    const [next] = gate.waiting;
    if (next) {
      gate.waiting.delete(next);
      next();
    } else if (--gate.active === 0) {
      this.#forgetOnceOpen(url, gate);
    }
  }

  /** Nobody may come back to a gate that was left closed, since its CQs may have ended. */
  #forgetOnceOpen(url: string, gate: Gate): void {
    if (gate.active > 0 || this.#gates.get(url) !== gate) return;

    const closedMs = gate.closedUntil - this.#tasks.clock.monotonic();
    if (closedMs > 0) this.#tasks.after(closedMs, () => this.#forgetOnceOpen(url, gate));
    else this.#gates.delete(url);
  }
}
