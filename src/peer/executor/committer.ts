// Stores the steps of runs. Only when a step is replicated may the outbox send its notifications.
import type { PeerId } from '../../dht/identifiers.ts';
import type { Run, Step } from '../../monitors/run.ts';
import type { Outbox } from '../../notify/outbox.ts';
import { bySize } from '../../replication/entry.ts';
import type { Store } from '../../replication/store.ts';
import { PeercqError } from '../../runtime/errors.ts';
import { Limiter } from '../../runtime/limiter.ts';
import type { Tasks } from '../../runtime/tasks.ts';
import { STEP_TURN_MS, STEP_WRITE_BATCHES, STEPS_AT_ONCE_MAX } from '../limits.ts';
import type { Roster } from '../roster.ts';
import type { Executions } from './executions.ts';
import type { FreezeGuard } from './freeze-guard.ts';
import { entriesOfStep } from './step-entries.ts';
import type { Save } from './writer.ts';

interface Parts {
  readonly self: PeerId;
  readonly tasks: Tasks;
  readonly store: Store;
  readonly roster: Roster;
  readonly executions: Executions;
  readonly freezes: FreezeGuard;
  readonly save: Save;
  readonly outbox: Outbox;
}

export class Committer {
  /** How many notifications this peer has stored since it started. */
  notifications = 0;
  readonly #parts: Parts;
  readonly #limiter: Limiter;

  constructor(parts: Parts) {
    this.#parts = parts;
    this.#limiter = new Limiter({ atOnce: STEPS_AT_ONCE_MAX }, parts.tasks);
  }

  async commit(run: Run, step: Step): Promise<true> {
    const { tasks, store } = this.#parts;
    const release = await this.#limiter.acquire();

    // The limit spares this peer's memory and disk. A slow replica must not hold up other steps.
    const cancel = tasks.after(STEP_TURN_MS, () => store.settled().then(release));
    try {
      return await this.#store(run, step);
    } finally {
      cancel();
      release();
    }
  }

  async #store(run: Run, step: Step): Promise<true> {
    const { self, tasks, store, roster, executions, freezes, save, outbox } = this.#parts;
    const { key } = run;
    await freezes.confirmed();

    const execution = executions.claimed.get(key);
    const cq = roster.get(key);
    if (execution?.run !== run || !cq) throw new PeercqError('unavailable', 'The CQ has moved.');

    const nowMs = tasks.clock.now();
    const context = { key, cq, execution, executor: self, nowMs, store, backlog: roster.backlog };
    const { next, entries } = entriesOfStep(context, step);

    execution.willStore(next);
    const endCommit = executions.beginCommit(key);
    try {
      // The state goes last, so a step that is too large for one write still counts only when whole.
      for (const batch of bySize(entries, ({ size }) => size / STEP_WRITE_BATCHES))
        await save(batch);
      this.notifications += step.events.length;
      return true;
    } finally {
      endCommit();
      outbox.wake(key);
    }
  }
}
