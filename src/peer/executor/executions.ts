// The state of each CQ that is appointed to this peer.
import type { Target } from '../../cq/targets/target.ts';
import type { RingKey } from '../../dht/key.ts';
import type { Run } from '../../monitors/run.ts';
import type { Sender } from '../../notify/outbox.ts';
import { isActive, type LiveCq } from '../../replication/kinds/cq-entry.ts';
import { fractionOf } from '../../runtime/hash.ts';
import { invariant, required } from '../../runtime/invariant.ts';

/** `queued` waits for the next round of claims, and `claiming` is catching up with its list. */
export interface Pending {
  readonly phase: 'queued' | 'claiming';
}

type State = Pending | Execution;

/**
 * The phases from which each can be entered. From any of them a CQ can be removed, which is `absent`.
 * An execution is replaced by another when the spec is edited, or its state is found to be stale.
 */
const ENTERED_FROM: Record<State['phase'], readonly (State['phase'] | 'absent')[]> = {
  queued: ['absent', 'running', 'committing', 'draining'],
  claiming: ['queued'],
  running: ['claiming', 'running', 'committing', 'draining'],
  committing: [],
  draining: ['claiming', 'running', 'committing', 'draining'],
};

/** A claimed CQ, under one epoch and one version of its spec. */
export class Execution implements Sender {
  /**
   * It is `committing` while a step is being stored. It is `draining` if it has stopped or moved to
   * another ring key, and only has notifications left to send. It then has no run.
   */
  phase: 'running' | 'committing' | 'draining';
  readonly run: Run | undefined;
  readonly runId: string;
  readonly epoch: number;
  readonly targets: readonly Target[];
  readonly #specHash: number;
  /** Of the stored state that the run works from, and of the last one that it asked to store. */
  #stateHash: number;
  #nextStateHash: number | undefined;

  constructor(cq: LiveCq, targets: readonly Target[], run: Run | undefined, runId: string) {
    this.phase = run ? 'running' : 'draining';
    this.run = run;
    this.runId = runId;
    this.epoch = required(cq.appointment, "an execution's appointment").epoch;
    this.targets = targets;
    this.#specHash = specHashOf(cq);
    this.#stateHash = stateHashOf(cq);
  }

  /** Announces a step, so that the run is not taken for stale when that step appears in the store. */
  beginCommit(next: LiveCq): void {
    invariant(this.phase === 'running', 'a run commits one step at a time');
    this.phase = 'committing';
    this.#nextStateHash = stateHashOf(next);
  }

  endCommit(): void {
    this.phase = 'running';
  }

  /** Takes note of the stored entry. False means a new spec, or state that another run wrote. */
  keepsUpWith(key: RingKey, cq: LiveCq): boolean {
    const stored = stateHashOf(cq);
    if (stored === this.#nextStateHash) this.#stateHash = stored;

    return (
      this.#specHash === specHashOf(cq) &&
      this.#stateHash === stored &&
      (this.phase !== 'draining') === isActive(key, cq)
    );
  }
}

export class Executions {
  readonly #pending = new Map<RingKey, Pending>();
  readonly #claimed = new Map<RingKey, Execution>();

  get pending(): ReadonlyMap<RingKey, Pending> {
    return this.#pending;
  }

  get claimed(): ReadonlyMap<RingKey, Execution> {
    return this.#claimed;
  }

  stateOf(key: RingKey): State | undefined {
    return this.#claimed.get(key) ?? this.#pending.get(key);
  }

  /** Closes the run of the state before, if that had one. */
  enter(key: RingKey, next: State): void {
    const from = this.stateOf(key)?.phase ?? 'absent';
    invariant(ENTERED_FROM[next.phase].includes(from), `no CQ goes from ${from} to ${next.phase}`);

    this.remove(key);
    if (next instanceof Execution) this.#claimed.set(key, next);
    else this.#pending.set(key, next);
  }

  remove(key: RingKey): void {
    this.#claimed.get(key)?.run?.close();
    this.#claimed.delete(key);
    this.#pending.delete(key);
  }

  clear(): void {
    for (const key of this.#claimed.keys()) this.remove(key);
    this.#pending.clear();
  }
}

/** 48 bits of the signature, which tell two specs apart in far less memory than the whole. */
function specHashOf({ signed }: LiveCq): number {
  return Buffer.from(signed.signature, 'base64url').readUIntLE(0, 6);
}

function stateHashOf({ state }: LiveCq): number {
  return state ? fractionOf(state.term, state.step) : 0;
}
