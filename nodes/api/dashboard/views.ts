// What the dashboard's own routes answer.
import type { Path } from '../../../src/cq/fields.ts';
import type { Reading } from '../../../src/cq/watch/reading.ts';

export interface Ticket {
  readonly ticket: string;
  readonly expiresAt: string;
}

/** A history without its values: enough for a small chart. */
export interface Trend {
  /** As it was asked for. */
  readonly ref: string;
  readonly points: readonly {
    readonly time: string;
    readonly number: number | null;
    readonly failed: boolean;
  }[];
}

interface Mistake {
  /** From the definition down to the field at fault. */
  readonly path: Path;
  readonly offset?: number;
  readonly reason: string;
}

/** The verdict on a definition that has not been posted. */
export type DryRun =
  | { readonly mistake: Mistake }
  | {
      readonly name: string;
      /** Posting it would update a CQ that has this name. */
      readonly replaces: boolean;
      readonly reading?: Reading;
    };
