// The state of each CQ that is appointed to this peer.
import type { Target } from '../../cq/targets/target.ts';
import type { RingKey } from '../../dht/key.ts';
import type { Run } from '../../monitors/run.ts';
import type { Senders } from '../../notify/outbox.ts';
import { isActive, type LiveCq } from '../../replication/kinds/cq-entry.ts';
import { fractionOf } from '../../runtime/hash.ts';
import { invariant, required } from '../../runtime/invariant.ts';

/** `queued` waits for the next round of claims, and `claiming` is catching up with its list. */
export interface Pending {
  readonly phase: 'queued' | 'claiming';
}

const QUEUED: Pending = { phase: 'queued' };

type State = Pending | Execution;

/**
 * The phases from which each can be entered. From any of them a CQ can be removed, which is `absent`.
 * An execution is replaced by another when the spec is edited, or its state is found to be stale.
 */
const ENTERED_FROM: Record<State['phase'], readonly (State['phase'] | 'absent')[]> = {
  queued: ['absent', 'running', 'draining'],
  claiming: ['queued'],
  running: ['claiming', 'running', 'draining'],
  draining: ['claiming', 'running', 'draining'],
};

/** A claimed CQ, under one epoch and one version of its spec. */
export class Execution {
  /** A `draining` CQ has stopped or moved to another ring key. It has no run, only an outbox. */
  readonly phase: 'running' | 'draining';
  readonly run: Run | undefined;
  readonly runId: string;
  readonly epoch: number;
  readonly targets: readonly Target[];
  readonly #specHash: number;
  /** Hashes of the stored state that the run works from, and of the one that it last asked to store. */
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
  willStore(next: LiveCq): void {
    this.#nextStateHash = stateHashOf(next);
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

export class Executions implements Senders {
  readonly #queued = new Set<RingKey>();
  readonly #claiming = new Map<RingKey, Pending>();
  readonly #claimed = new Map<RingKey, Execution>();
  /** How many steps are being stored. A step can outlast its execution, as one that stops it does. */
  readonly #commits = new Map<RingKey, number>();

  get queued(): ReadonlySet<RingKey> {
    return this.#queued;
  }

  get claimed(): ReadonlyMap<RingKey, Execution> {
    return this.#claimed;
  }

  stateOf(key: RingKey): State | undefined {
    return this.#queued.has(key) ? QUEUED : (this.#claiming.get(key) ?? this.#claimed.get(key));
  }

  isCommitting(key: RingKey): boolean {
    return this.#commits.has(key);
  }

  /** Counts a step as being stored, until the function that it gives is called. */
  beginCommit(key: RingKey): () => void {
    this.#commits.set(key, (this.#commits.get(key) ?? 0) + 1);
    return () => {
      const left = required(this.#commits.get(key), 'the count of commits') - 1;
      if (left > 0) this.#commits.set(key, left);
      else this.#commits.delete(key);
    };
  }

  /** Closes the run of the state before, if that had one. */
  enter(key: RingKey, next: State): void {
    const from = this.stateOf(key)?.phase ?? 'absent';
    invariant(ENTERED_FROM[next.phase].includes(from), `no CQ goes from ${from} to ${next.phase}`);

    this.remove(key);
    if (next instanceof Execution) this.#claimed.set(key, next);
    else if (next.phase === 'claiming') this.#claiming.set(key, next);
    else this.#queued.add(key);
  }

  remove(key: RingKey): void {
    this.#claimed.get(key)?.run?.close();
    this.#claimed.delete(key);
    this.#claiming.delete(key);
    this.#queued.delete(key);
  }

  clear(): void {
    for (const key of this.#claimed.keys()) this.remove(key);
    this.#claiming.clear();
    this.#queued.clear();
  }
}

/** 48 bits of the signature, which tell two specs apart in far less memory than the whole. */
function specHashOf({ signed }: LiveCq): number {
  return Buffer.from(signed.signature, 'base64url').readUIntLE(0, 6);
}

function stateHashOf({ state }: LiveCq): number {
  return state ? fractionOf(state.term, state.step) : 0;
}
