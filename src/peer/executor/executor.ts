// The executor's role: claims and runs the CQs that are appointed to this peer, and ends the others.
import { tryOpen, UNREADABLE } from '../../cq/compiled.ts';
import type { RingKey } from '../../dht/key.ts';
import type { Run } from '../../monitors/run.ts';
import type { Outbox } from '../../notify/outbox.ts';
import type { Member } from '../../overlay/member.ts';
import { isActive, type LiveCq } from '../../replication/kinds/cq-entry.ts';
import type { Store } from '../../replication/store.ts';
import { randomHex } from '../../runtime/random.ts';
import type { Tasks } from '../../runtime/tasks.ts';
import type { Roster } from '../roster.ts';
import type { Claims } from './claims.ts';
import { Execution, type Executions, type Pending } from './executions.ts';
import { type RunServices, startRun } from './runs.ts';

interface Parts {
  readonly self: Pick<Member, 'peer' | 'name'>;
  readonly tasks: Tasks;
  readonly store: Store;
  readonly roster: Roster;
  readonly executions: Executions;
  readonly claims: Claims;
  readonly outbox: Outbox;
  readonly services: RunServices;
}

export class Executor {
  readonly #parts: Parts;
  readonly #claimSoon: () => void;
  #isSuspended = true;

  constructor(parts: Parts) {
    const { tasks, roster } = parts;
    this.#parts = parts;
    // Rounds of claims overlap, so that one which waits for a silent peer holds up no other.
    this.#claimSoon = tasks.coalesce(0, () => void tasks.run(() => this.#claimQueued()));
    roster.onChange((key, cq) => this.#changed(key, cq));
  }

  start(): void {
    const { self, roster, executions } = this.#parts;
    this.#isSuspended = false;
    roster.visit((key, executor) => {
      if (executor === self.peer && !executions.stateOf(key)) this.#queue(key);
    });
  }

  /** Resolves once what was being stored or delivered is done, so that a restart repeats nothing. */
  async suspend(): Promise<void> {
    const { executions, outbox, store } = this.#parts;
    this.#isSuspended = true;
    executions.clear();

    await outbox.idle();
    await store.settled();
  }

  #changed(key: RingKey, cq: LiveCq | undefined): void {
    const { self, tasks, executions, outbox } = this.#parts;
    const state = executions.stateOf(key);

    if (this.#isSuspended || cq?.appointment?.executor !== self.peer) executions.remove(key);
    else if (!state) this.#queue(key);
    else if (!(state instanceof Execution)) return;
    // It was appointed again under a higher epoch, so another peer may have run it in between.
    else if (cq.appointment.epoch !== state.epoch) this.#queue(key);
    else if (state.keepsUpWith(key, cq)) void tasks.run(() => outbox.wake(key));
    else void tasks.run(() => this.#begin(key, cq));
  }

  #queue(key: RingKey): void {
    this.#parts.executions.enter(key, { phase: 'queued' });
    this.#claimSoon();
  }

  async #claimQueued(): Promise<void> {
    const { tasks, roster, executions, claims } = this.#parts;
    const keys = [...executions.queued];
    const thisRound: Pending = { phase: 'claiming' };
    for (const key of keys) executions.enter(key, thisRound);

    await claims.claim(keys, (claimed) => {
      // A CQ that was taken away meanwhile has left this round, even if it has been given back.
      for (const key of claimed.filter((one) => executions.stateOf(one) === thisRound)) {
        void tasks.run(() => this.#begin(key, roster.get(key)));
        // If it could not begin, the next change to it queues it again.
        if (executions.stateOf(key) === thisRound) executions.remove(key);
      }
    });
  }

  /** Starts from what is stored here, in place of any earlier execution. */
  #begin(key: RingKey, cq: LiveCq | undefined): void {
    const { self, tasks, executions, outbox, services } = this.#parts;
    const opened = cq && tryOpen(cq.signed);
    if (!opened) {
      executions.remove(key);
      if (cq) tasks.log.warn({ cq: cq.signed.id }, UNREADABLE);
      return;
    }

    // The new run starts before the old one closes, so that their source stays open.
    const job = { key, cq, opened, peerName: self.name };
    const run = isActive(key, cq) ? startRun(job, services, this.#restart) : undefined;
    const runId = randomHex(tasks.random, 8);
    executions.enter(key, new Execution(cq, opened.compiled.targets, run, runId));
    outbox.wake(key);
  }

  /** Claims the CQ of a failed run again, unless that run has been replaced already. */
  readonly #restart = (run: Run): void => {
    if (this.#parts.executions.claimed.get(run.key)?.run === run) this.#queue(run.key);
  };
}
