// The signal for one fetch, which aborts when time runs out or the caller gives up.
import type { Cancel, Clock } from '../../runtime/clock.ts';
import { SPARE_SIGNALS_MAX } from '../limits.ts';

interface Caller {
  readonly controllers: AbortController[];
  hasGivenUp: boolean;
}

// On Node 20 each signal has a hidden class of its own and lives until a full collection. So
// signals that did not abort are used again, and a caller's signal is listened to only once.
const spares: AbortController[] = [];
const callers = new WeakMap<AbortSignal, Caller>();

export class Deadline {
  readonly signal: AbortSignal;
  readonly #controller = spares.pop() ?? new AbortController();
  readonly #caller: Caller;
  readonly #cancelTimeout: Cancel;

  constructor(clock: Clock, timeoutMs: number, callerSignal: AbortSignal) {
    this.signal = this.#controller.signal;
    this.#cancelTimeout = clock.after(timeoutMs, () => this.#controller.abort());

    this.#caller = callers.get(callerSignal) ?? listenTo(callerSignal);
    this.#caller.controllers.push(this.#controller);
    if (this.#caller.hasGivenUp) this.#controller.abort();
  }

  /** Says whether it was cut short. Nobody may use the signal afterwards: another fetch will. */
  end(): 'in-time' | 'timed-out' | 'cancelled' {
    const { controllers, hasGivenUp } = this.#caller;
    controllers.splice(controllers.indexOf(this.#controller), 1);
    this.#cancelTimeout();
    if (this.signal.aborted) return hasGivenUp ? 'cancelled' : 'timed-out';

    if (spares.length < SPARE_SIGNALS_MAX) spares.push(this.#controller);
    return 'in-time';
  }
}

function listenTo(signal: AbortSignal): Caller {
  const caller: Caller = { controllers: [], hasGivenUp: signal.aborted };
  signal.addEventListener('abort', () => {
    caller.hasGivenUp = true;
    for (const controller of [...caller.controllers]) controller.abort();
  });

  callers.set(signal, caller);
  return caller;
}
