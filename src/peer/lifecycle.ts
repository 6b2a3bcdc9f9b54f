// How a peer's roles start, step off the ring and back on, and end.
import type { Contact } from '../overlay/transport.ts';
import { sleep } from '../runtime/clock.ts';
import { attempt, PeercqError } from '../runtime/errors.ts';
import { STOP_WAIT_MS } from './limits.ts';
import type { Roles } from './wiring.ts';

export class Lifecycle {
  readonly #roles: Roles;
  readonly #subscriptions = new Set<AbortController>();
  readonly #halting: AbortController;
  #isEnding = false;

  /** It aborts `halting` when the peer ends. */
  constructor(roles: Roles, halting: AbortController) {
    this.#halting = halting;
    this.#roles = roles;
  }

  /** If it rejects, nothing is left running. */
  async join(contacts: readonly Contact[]): Promise<void> {
    const { overlay, store, repair, handover, names, owner, executor, installer, donor, history } =
      this.#roles;
    const { tasks, timing } = overlay;

    try {
      await store.load();
      await overlay.join(contacts);
      await Promise.all([repair.start(), names.start()]);
    } catch (error) {
      this.#halt();
      throw error;
    }

    for (const role of [handover, owner, executor, installer]) role.start();
    donor.start(overlay, () => this.#roles.demand());
    tasks.every(timing.historyMs, () => history.save());
    tasks.every(timing.stabilizeMs, () => this.#followDisk());
  }

  async stop(): Promise<void> {
    const { overlay, handover } = this.#roles;
    if (overlay.tasks.stopped) return;

    this.#isEnding = true;
    await this.#stepOff('stopped');
    if (overlay.membership.alive().length > 0) await this.#briefly(handover.giveAll());
    this.#halt();
  }

  async leave(): Promise<void> {
    const { overlay, handover, roster } = this.#roles;
    const holdsWork = !roster.isEmpty;
    if (holdsWork && overlay.membership.alive().length === 0) {
      const advice = 'Start another peer first, or terminate them.';
      throw new PeercqError('refused', `No other peer is alive to take this one's CQs. ${advice}`);
    }

    this.#isEnding = true;
    await this.#stepOff('left');
    if (overlay.membership.alive().length > 0 ? await handover.giveAll() : !holdsWork) {
      this.#halt();
      return;
    }

    this.#isEnding = false;
    await this.#stepBack();
    throw new PeercqError(
      'unavailable',
      'The other peers did not take everything, so this one stays. Try again.',
    );
  }

  /**
   * A signal that also aborts when the peer ends. `AbortSignal.any` would leak here, since Node
   * keeps the signal that it makes for as long as that has a listener.
   */
  untilHalted(signal: AbortSignal): AbortSignal {
    const subscription = new AbortController();
    const end = (): void => {
      this.#subscriptions.delete(subscription);
      subscription.abort();
    };

    this.#subscriptions.add(subscription);
    if (signal.aborted || this.#roles.overlay.tasks.stopped) end();
    else signal.addEventListener('abort', end, { once: true });
    return subscription.signal;
  }

  /** A peer that cannot store is no use as owner, replica or executor, so it steps off until it can. */
  async #followDisk(): Promise<void> {
    const { overlay, store } = this.#roles;
    if (store.failure) await attempt(store.retryDisk());
    if (this.#isEnding) return;

    const isOff = overlay.self.departure !== undefined;
    if (store.failure && !isOff && overlay.membership.alive().length > 0) {
      overlay.tasks.log.warn({}, `Stepping off the ring. ${store.failure}`);
      await this.#stepOff('stopped');
      await this.#briefly(this.#roles.handover.giveAll());
    } else if (!store.failure && isOff) {
      overlay.tasks.log.info({}, 'The disk works again');
      await this.#stepBack();
    }
  }

  async #stepOff(departure: 'stopped' | 'left'): Promise<void> {
    const { overlay, executor, history, donor } = this.#roles;
    await this.#briefly(Promise.all([executor.suspend(), history.save(), donor.saveUptime()]));
    await overlay.depart(departure);
  }

  async #stepBack(): Promise<void> {
    await this.#roles.overlay.rejoin();
    this.#roles.executor.start();
  }

  async #briefly(work: Promise<unknown>): Promise<void> {
    const done = new AbortController();
    await Promise.race([
      attempt(work),
      sleep(this.#roles.overlay.tasks.clock, STOP_WAIT_MS, done.signal),
    ]);
    done.abort();
  }

  #halt(): void {
    this.#roles.overlay.tasks.stop();
    for (const subscription of this.#subscriptions) subscription.abort();
    this.#halting.abort();
  }
}
