// The executor's role: runs the CQs appointed to this peer, and stores each step before anything is sent.

import { type Opened, tryOpen, UNREADABLE } from '../../cq/compiled.ts';
import { specOf } from '../../cq/signing/signed-definition.ts';
import type { RingKey } from '../../dht/key.ts';
import type { Run, Step } from '../../monitors/run.ts';
import type { Outbox, Sender } from '../../notify/outbox.ts';
import type { Overlay } from '../../overlay/overlay.ts';
import { bySize, type Entry } from '../../replication/entry.ts';
import { isActive, type LiveCq } from '../../replication/kinds/cq-entry.ts';
import type { Receipt, Replicator, Write } from '../../replication/replicator.ts';
import { batched } from '../../runtime/batcher.ts';
import { PeercqError } from '../../runtime/errors.ts';
import { fractionOf } from '../../runtime/hash.ts';
import { Limiter } from '../../runtime/limiter.ts';
import { randomHex } from '../../runtime/random.ts';
import type { Tasks } from '../../runtime/tasks.ts';
import { CQS_PER_BATCH, STEP_PERMIT_MS, STEP_WRITE_BATCHES, STEPS_AT_ONCE_MAX } from '../limits.ts';
import type { Roster } from '../roster.ts';
import { Claims } from './claims.ts';
import { entriesOfStep } from './step-entries.ts';

export interface Execution extends Sender {
  readonly epoch: number;
  /** Tells one signed definition from another, in less room than its signature. */
  readonly revision: number;
  /** Absent for a CQ that has stopped or moved, and only has notifications left to send. */
  readonly run: Run | undefined;
  /** Names this run in the notifications that it stores. */
  readonly term: string;
  /** Tells the state that the run has from any other. */
  stateVersion: number;
  /** Of the last step that it asked to have stored. */
  storing: number | undefined;
  isCommitting: boolean;
}

interface Parts {
  readonly overlay: Overlay;
  readonly replicator: Replicator;
  readonly roster: Roster;
  readonly outbox: Outbox;
  readonly isDeferred: boolean;
  startRun(key: RingKey, cq: LiveCq, opened: Opened): Run;
}

export class Executor {
  /** How many it has stored since this peer started. */
  notifications = 0;
  readonly #parts: Parts;
  readonly #tasks: Tasks;
  readonly #claims: Claims;
  readonly #executions = new Map<RingKey, Execution>();
  readonly #unclaimed = new Set<RingKey>();
  readonly #claiming = new Set<RingKey>();
  readonly #stepPermits: Limiter;
  readonly #write: (write: Write) => Promise<Receipt>;
  readonly #claimSoon: () => void;
  #isRunning = false;
  #absences = 0;
  #confirming: Promise<void> | undefined;

  constructor(parts: Parts) {
    const { overlay, replicator, roster } = parts;
    this.#tasks = overlay.tasks;
    this.#parts = parts;
    this.#stepPermits = new Limiter({ atOnce: STEPS_AT_ONCE_MAX }, this.#tasks);
    this.#claims = new Claims(overlay, replicator, roster);
    this.#write = batched(this.#tasks, CQS_PER_BATCH, (writes) => replicator.write(writes));
    this.#claimSoon = this.#tasks.coalesce(0, () => void this.#tasks.run(() => this.#claimAll()));

    roster.onChange((key, cq) => this.#changed(key, cq));
    overlay.pauses.onPause((gapMs) => {
      if (gapMs > overlay.timing.suspicionMs) this.#reconfirm();
    });
  }

  get executions(): ReadonlyMap<RingKey, Execution> {
    return this.#executions;
  }

  start(): void {
    this.#isRunning = true;
    const { roster, overlay } = this.#parts;
    roster.visit((key, executor) => {
      if (executor === overlay.self.peer) this.#unclaimed.add(key);
    });
    this.#claimSoon();
  }

  /** Resolves once what was being stored or delivered is done, so that a restart repeats nothing. */
  async suspend(): Promise<void> {
    this.#isRunning = false;
    for (const key of this.#executions.keys()) this.#end(key);

    await this.#parts.outbox.idle();
    await this.#parts.replicator.store.settled();
  }

  async senderOf(key: RingKey): Promise<Sender | undefined> {
    await this.confirmed();
    return this.#executions.get(key);
  }

  isAppointed(key: RingKey): boolean {
    return this.#parts.roster.executorOf(key) === this.#parts.overlay.self.peer;
  }

  /** Changes whenever this peer has been frozen for long enough to have been replaced. */
  absences(): number {
    this.#parts.overlay.pauses.check();
    return this.#absences;
  }

  /** Resolves once this peer is again sure of which CQs are its own. */
  async confirmed(): Promise<void> {
    this.absences();
    while (this.#confirming) await this.#confirming;
  }

  async commit(run: Run, step: Step): Promise<true> {
    const giveBack = await this.#stepPermits.acquire();

    // The permit spares this peer's memory and disk. A slow replica must not hold up other steps.
    const { store } = this.#parts.replicator;
    const cancel = this.#tasks.after(STEP_PERMIT_MS, () => store.settled().then(giveBack));
    try {
      return await this.#store(run, step);
    } finally {
      cancel();
      giveBack();
    }
  }

  /** Claims a CQ again and starts from what its list has, unless its run has been replaced already. */
  restart(run: Run): void {
    if (this.#executions.get(run.key)?.run !== run) return;

    this.#end(run.key);
    this.#unclaimed.add(run.key);
    this.#claimSoon();
  }

  /** Writes to a CQ's list and to this peer, whose own copy is the one that it works from. */
  async save(entries: readonly Entry[]): Promise<true> {
    const { overlay, isDeferred } = this.#parts;
    const { holders, error } = await this.#write({ entries, alsoTo: [overlay.self], isDeferred });
    if (!holders.includes(overlay.self.peer)) throw error;
    return true;
  }

  async #store(run: Run, step: Step): Promise<true> {
    await this.confirmed();
    const execution = this.#executions.get(run.key);
    const cq = this.#parts.roster.get(run.key);
    if (execution?.run !== run || !cq) throw new PeercqError('unavailable', 'The CQ has moved.');

    execution.isCommitting = true;
    try {
      const { overlay, replicator, roster } = this.#parts;
      const { epoch, term, targets } = execution;
      const { next, entries } = entriesOfStep(
        {
          key: run.key,
          cq,
          spec: specOf(cq.signed),
          epoch,
          runId: term,
          executor: overlay.self.peer,
          targets,
          nowMs: this.#tasks.clock.now(),
          store: replicator.store,
          backlog: roster.backlog,
        },
        step,
      );
      execution.storing = stateVersionOf(next);

      // The state goes last, so a step that is too large for one write still counts only when whole.
      for (const batch of bySize(entries, ({ size }) => size / STEP_WRITE_BATCHES))
        await this.save(batch);
      this.notifications += step.events.length;
      return true;
    } finally {
      execution.isCommitting = false;
      this.#parts.outbox.wake(run.key);
    }
  }

  #changed(key: RingKey, cq: LiveCq | undefined): void {
    const execution = this.#executions.get(key);
    const isOwn = cq?.appointment?.executor === this.#parts.overlay.self.peer;

    // Meeting a higher epoch stops an executor, even where that epoch is its own again.
    if (execution && (!isOwn || cq.appointment?.epoch !== execution.epoch)) this.#end(key);
    if (!isOwn || !this.#isRunning) return;

    if (execution && this.#executions.has(key)) this.#update(key, cq, execution);
    else if (!this.#claiming.has(key)) {
      this.#unclaimed.add(key);
      this.#claimSoon();
    }
  }

  /** A new definition, or state that another executor wrote, makes whatever the run knows stale. */
  #update(key: RingKey, cq: LiveCq, execution: Execution): void {
    const stored = stateVersionOf(cq);
    if (stored === execution.storing) execution.stateVersion = stored;

    const { revision, stateVersion, run } = execution;
    const isCurrent =
      revision === revisionOf(cq) &&
      stateVersion === stored &&
      (run !== undefined) === isActive(key, cq);
    void this.#tasks.run(() => (isCurrent ? this.#parts.outbox.wake(key) : this.#begin(key, cq)));
  }

  async #claimAll(): Promise<void> {
    const keys = [...this.#unclaimed];
    this.#unclaimed.clear();
    for (const key of keys) this.#claiming.add(key);

    await this.#claims.claim(keys, (claimed) => {
      for (const key of claimed) {
        this.#claiming.delete(key);
        const cq =
          this.#isRunning && this.isAppointed(key) ? this.#parts.roster.get(key) : undefined;
        if (cq) void this.#tasks.run(() => this.#begin(key, cq));
      }
    });
  }

  #begin(key: RingKey, cq: LiveCq): void {
    const opened = tryOpen(cq.signed);
    if (!opened) {
      this.#end(key);
      this.#tasks.log.warn({ cq: cq.signed.id }, UNREADABLE);
      return;
    }

    // The new run joins before the old one leaves, so that their source stays open.
    const run = isActive(key, cq) ? this.#parts.startRun(key, cq, opened) : undefined;
    this.#end(key);
    this.#executions.set(key, {
      epoch: cq.appointment?.epoch ?? 0,
      revision: revisionOf(cq),
      targets: opened.compiled.targets,
      run,
      term: randomHex(this.#tasks.random, 8),
      stateVersion: stateVersionOf(cq),
      storing: undefined,
      isCommitting: false,
    });
    this.#parts.outbox.wake(key);
  }

  #end(key: RingKey): void {
    this.#executions.get(key)?.run?.close();
    this.#executions.delete(key);
  }

  /** A thawed peer stands down before it acts on what it knew, if it has been replaced. */
  #reconfirm(): void {
    this.#absences++;
    const keys = [...this.#executions.keys()];
    const confirming = this.#tasks
      .run(() => this.#claims.claim(keys, () => {}))
      .then(() => {
        if (this.#confirming === confirming) this.#confirming = undefined;
      });
    this.#confirming = confirming;
  }
}

/** 48 bits of the signature, which is as good as random. */
function revisionOf({ signed }: LiveCq): number {
  return Buffer.from(signed.signature, 'base64url').readUIntLE(0, 6);
}

function stateVersionOf({ state }: LiveCq): number {
  return state ? fractionOf(state.term, state.step) : 0;
}
