// A peer that was frozen may have been replaced. This holds its work back until it has found out.
import type { Freezes } from '../../monitors/run.ts';
import type { Overlay } from '../../overlay/overlay.ts';
import type { Claims } from './claims.ts';
import type { Executions } from './executions.ts';

export class FreezeGuard implements Freezes {
  readonly #pauses: Overlay['pauses'];
  #count = 0;
  #confirming: Promise<void> | undefined;

  constructor(
    { pauses, tasks, timing }: Pick<Overlay, 'pauses' | 'tasks' | 'timing'>,
    claims: Claims,
    executions: Executions,
  ) {
    this.#pauses = pauses;

    // Claiming again brings in any higher epoch, and the executor then ends that CQ's run.
    pauses.onPause((gapMs) => {
      if (gapMs <= timing.suspicionMs) return;

      this.#count++;
      const confirming = tasks
        .run(() => claims.claim([...executions.claimed.keys()], () => {}))
        .then(() => {
          if (this.#confirming === confirming) this.#confirming = undefined;
        });
      this.#confirming = confirming;
    });
  }

  count(): number {
    this.#pauses.check();
    return this.#count;
  }

  async confirmed(): Promise<void> {
    this.#pauses.check();
    while (this.#confirming) await this.#confirming;
  }
}
