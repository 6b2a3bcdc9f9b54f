// What each side of an in-memory case offers.
import type { CaseName } from '../cases.ts';
import type { Batch, Digest } from '../workload.ts';

/** Puts the events in the form that it takes, which is not timed, and returns the work that is. */
export type Entry = (batches: readonly Batch[]) => (digest: Digest) => void;

export type Entries = Partial<Record<CaseName, Entry>>;
