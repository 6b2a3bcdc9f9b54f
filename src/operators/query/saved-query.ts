// The form in which a query's state is saved: the pieces of all its parts, then its spilled rows.
import { z } from 'zod';
import { canonicalJson, hashOf } from '../../runtime/hash.ts';
import type { Plan } from '../../sql/plan/plan.ts';
import type { Value } from '../../values/value.ts';
import type { Intake } from '../intake/intake.ts';
import type { MissingColumnDetector } from '../intake/missing-columns.ts';
import type { Pieces } from '../operator.ts';
import { damagedState, readPiece, under, within } from '../pieces.ts';
import {
  checkSpilled,
  isSpilledPiece,
  type SpilledPiece,
  type SpillingStores,
  spilledSchema,
} from '../spill/spilling-stores.ts';
import { type Exactness, exactnessSchema } from './exactness.ts';
import type { Overflow } from './overflow.ts';
import type { Stage } from './stages.ts';

/** All that a running query consists of. */
export interface QueryParts {
  readonly plan: Plan;
  readonly intake: Intake;
  readonly columns: MissingColumnDetector;
  readonly root: Stage;
  readonly stages: readonly Stage[];
  readonly exactness: Exactness;
  readonly overflow: Overflow;
  readonly spilling: SpillingStores | undefined;
  rowsOut: number;
}

/**
 * The state at one moment. The pieces hold the rows themselves: store them with their fields in
 * order. The spilled part is read a piece at a time, before the query's next call.
 */
export interface Snapshot {
  readonly pieces: Pieces;
  readonly spilled: readonly SpilledPiece[];
}

export type SavedPieces = Iterable<readonly [name: string, piece: Value]>;

/** Increase this when saved state changes its shape. */
const STATE_VERSION = 1;

const headSchema = z.object({
  fingerprint: z.string(),
  pieces: z.number(),
  rowsOut: z.number(),
  stageRows: z.array(z.number()),
  ...exactnessSchema.shape,
  allowedBytes: z.number().nullable(),
  spilled: spilledSchema,
});

export function snapshotOf(query: QueryParts): Snapshot {
  const { plan, intake, columns, stages, exactness, overflow, spilling, rowsOut } = query;
  const pieces = { ...within('intake', intake.save()), ...columns.save() };
  for (const [index, { operator }] of stages.entries()) {
    Object.assign(pieces, within(`stage${index}`, operator?.save?.() ?? {}));
  }

  const head = {
    fingerprint: fingerprintOf(plan),
    pieces: Object.keys(pieces).length + 1,
    rowsOut,
    stageRows: stages.map((stage) => stage.rowsOut),
    ...exactness.save(),
    allowedBytes: overflow.allowedBytes,
    spilled: spilling?.save() ?? [],
  };
  return { pieces: { head, ...pieces }, spilled: spilling?.pieces() ?? [] };
}

export function* restoreTo(query: QueryParts, saved: SavedPieces): Generator<void> {
  const pieces: Pieces = {};
  let head: z.infer<typeof headSchema> | undefined;

  for (const [name, piece] of saved) {
    if (isSpilledPiece(name)) {
      head ??= load(query, pieces);
      query.spilling?.loadPiece(name, piece);
    } else pieces[name] = piece;
    yield;
  }
  checkSpilled((head ?? load(query, pieces)).spilled, query.spilling);
}

/** All but the spilled rows. */
function load(query: QueryParts, pieces: Pieces): z.infer<typeof headSchema> {
  const head = readPiece(pieces, 'head', headSchema);
  if (head.fingerprint !== fingerprintOf(query.plan))
    throw damagedState('it belongs to another plan');
  if (head.pieces !== Object.keys(pieces).length) throw damagedState('pieces of it are missing');

  query.rowsOut = head.rowsOut;
  query.exactness.load(head);
  query.intake.load(under('intake', pieces));
  query.columns.load(pieces);
  for (const [index, stage] of query.stages.entries()) {
    stage.rowsOut = head.stageRows[index] ?? 0;
    stage.operator?.load?.(under(`stage${index}`, pieces));
  }
  query.overflow.allowedBytes = head.allowedBytes;
  query.spilling?.load(head.spilled);
  return head;
}

function fingerprintOf({ root, streams }: Plan): string {
  return hashOf(STATE_VERSION, canonicalJson(root), ...streams);
}
