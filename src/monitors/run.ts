// What a running CQ of either kind and its executor ask of each other.
import type { StoredNotification } from '../cq/targets/notification.ts';
import type { RingKey } from '../dht/key.ts';
import type { Entry } from '../replication/entry.ts';
import type { Progress } from '../replication/kinds/cq-entry.ts';
import type { Tasks } from '../runtime/tasks.ts';
import type { Value, ValueObject } from '../values/value.ts';

export interface RunEvent {
  readonly kind: StoredNotification['kind'];
  readonly value?: Value;
  /** From the stored state alone, so that every executor derives the same id from it. */
  readonly previous?: Value;
  readonly result?: Value;
  readonly reason?: string;
  readonly rows?: ValueObject[];
  readonly exact?: boolean;
}

export interface Step {
  readonly progress: Progress;
  /** A `stopped` event ends the CQ. */
  readonly events: readonly RunEvent[];
  /** Entries that the progress refers to. They are stored before it. */
  readonly parts?: readonly Entry[];
  /** The next executor would make these events again from the same input, if this step were lost. */
  readonly isReplayable?: boolean;
}

export interface Run {
  readonly key: RingKey;
  close(): void;
}

export interface RunHost {
  readonly tasks: Tasks;
  readonly committer: {
    /** Stores state and notifications together. Rejects if it could not, or if the run was replaced. */
    commit(run: Run, step: Step): Promise<true>;
  };
}

/** The times that this peer was frozen for long enough to have been replaced as an executor. */
export interface Freezes {
  count(): number;
  /** Resolves once this peer is again sure of which CQs are its own. Await it before acting. */
  confirmed(): Promise<void>;
}

/** State from before the source, the item or the SQL changed does not fit, but the counts carry on. */
export function progressUnder(since: string, stored: Progress | undefined): Progress {
  if (stored?.since === since) return stored;
  return { since, fired: stored?.fired ?? 0, failing: stored?.failing };
}
