// A CQ as its replication list holds it: definition, executor and execution state, or a tombstone.

import { z } from 'zod';
import type { Verifier } from '../../cq/signing/signature.ts';
import type { Statement } from '../../cq/signing/signed-definition.ts';
import {
  isSigned,
  isSpec,
  newerOf,
  signedSchema,
  type Tombstone,
  tombstoneSchema,
} from '../../cq/signing/signed-definition.ts';
import { triggerStateSchema } from '../../cq/watch/trigger.ts';
import type { RingKey } from '../../dht/key.ts';
import { compareText } from '../../runtime/collections.ts';
import { valueSchema } from '../../values/value.ts';
import { greaterOf, type Kind, LAST, type Sweep } from '../entry.ts';
import { drainedSchema, drainedSweep, lineageSchema, supersededSweep } from './outbox-entry.ts';
import { streamProgressSchema, unusedParts } from './stream-state.ts';

/** Each one raises the epoch. Two sides of a partition may use the same epoch: the peer id decides. */
const appointmentSchema = z.object({
  epoch: z.int(),
  executor: z.string(),
  previous: z.string().optional(),
});

export type Appointment = z.infer<typeof appointmentSchema>;

/** All that the next executor needs in order to carry on. */
const progressSchema = z.object({
  /** The `since` of the spec under which the baseline was set. */
  since: z.string(),
  /** How often it has fired. */
  fired: z.int(),
  trigger: triggerStateSchema.optional(),
  /** The query part's answer at the last firing. */
  answer: valueSchema.optional(),
  stream: streamProgressSchema.optional(),
  /** The reason that was sent with `failing`, until `recovered` is sent. */
  failing: z.string().optional(),
});

export type Progress = z.infer<typeof progressSchema>;

/**
 * Decides between two states before their epochs do, by its fields in this order. A state for a newer
 * baseline always wins. After that, the side of a partition that has sent more wins, so that the
 * state agrees with what subscribers heard last. Otherwise a real change could repeat an old
 * notification's id, and be dropped as a duplicate.
 */
interface Rank {
  /** The version of the spec that set the baseline. */
  readonly baselineVersion: number;
  /** The ordinal of a watch's last notification that had a value, which `failing` has not. */
  readonly lastValueOrdinal: number;
  /** The ordinal of a watch's last notification of any kind. */
  readonly lastOrdinal: number;
}

const storedRankSchema = z.tuple([z.int(), z.int(), z.int()]);

type StoredRank = z.infer<typeof storedRankSchema>;

const stateSchema = z.object({
  epoch: z.int(),
  executor: z.string(),
  /** The id of the run that wrote it. After a write that half failed, two runs have the same step. */
  term: z.string(),
  step: z.int(),
  rank: storedRankSchema,
  progress: progressSchema,
  drained: drainedSchema.optional(),
  lineage: lineageSchema.optional(),
});

type State = z.infer<typeof stateSchema>;

const liveSchema = z.object({
  signed: signedSchema,
  appointment: appointmentSchema.optional(),
  state: stateSchema.optional(),
  /** The number of the last notification. It never falls, or a new alert could be taken for an old one. */
  ordinal: z.int(),
  /** Set once its stop condition has been met, to the reason. */
  stopped: z.string().optional(),
});

export type LiveCq = z.infer<typeof liveSchema>;

export type CqValue = LiveCq | { readonly ending: Tombstone };

export const cqKind: Kind<CqValue> = {
  name: 'cq',
  schema: z.union([liveSchema, z.object({ ending: tombstoneSchema })]),

  merge(a, b) {
    if (!isLive(a)) return a;
    if (!isLive(b)) return b;

    return {
      signed: newerOf(a.signed, b.signed),
      appointment: laterOf(a.appointment, b.appointment, compareAppointments),
      state: laterOf(a.state, b.state, compareStates),
      ordinal: Math.max(a.ordinal, b.ordinal),
      stopped: a.stopped && b.stopped ? greaterOf(a.stopped, b.stopped) : (a.stopped ?? b.stopped),
    };
  },

  sweeps(cq, key) {
    if (!isLive(cq)) return [{ from: '', to: LAST }];

    const { drained, lineage, progress } = cq.state ?? {};
    const sweeps: Sweep[] = [];
    if (drained) sweeps.push(drainedSweep(drained));
    if (lineage) sweeps.push(supersededSweep(lineage, cq.ordinal));
    if (progress?.stream)
      sweeps.push(
        ...unusedParts(
          isActive(key, cq)
            ? progress.stream
            : { ...progress.stream, chunks: [], checkpointSerial: progress.stream.serial },
        ),
      );
    return sweeps;
  },
};

export function isLive(cq: CqValue | undefined): cq is LiveCq {
  return cq !== undefined && 'signed' in cq;
}

/** An entry that has stopped, or whose CQ has moved to another ring key, only drains its outbox. */
export function isActive(key: RingKey, cq: LiveCq): boolean {
  return cq.signed.place === key && cq.stopped === undefined;
}

export function appointmentAfter(before: Appointment | undefined, executor: string): Appointment {
  return { epoch: (before?.epoch ?? 0) + 1, executor, previous: before?.executor };
}

/**
 * The rank of the next state, which is never below that of the state before. A stream CQ's
 * notifications do not count, so that a step which a dying executor stored only on its own disk
 * cannot outrank its successor's state.
 */
export function rankAfter(
  before: State | undefined,
  progress: Progress,
  ordinal: number,
  reportsValue = false,
): StoredRank {
  const { baselineVersion, lastValueOrdinal, lastOrdinal } = rankOf(before?.rank ?? [0, 0, 0]);
  return [
    Math.max(baselineVersion, Number.parseInt(progress.since, 10)),
    reportsValue ? ordinal : lastValueOrdinal,
    progress.stream ? lastOrdinal : ordinal,
  ];
}

/** Whether a spec or a tombstone may replace the one held. */
export function isAuthentic(
  verifier: Verifier,
  statement: Statement,
  held: Statement | undefined,
): boolean {
  if (held && (held.account !== statement.account || held.id !== statement.id)) return false;
  return (held !== undefined && isSameStatement(statement, held)) || isSigned(verifier, statement);
}

function isSameStatement(a: Statement, b: Statement): boolean {
  if (a.signature !== b.signature) return false;
  if (!isSpec(a) || !isSpec(b)) return isSpec(a) === isSpec(b);
  return a.version === b.version && a.place === b.place && a.terms === b.terms;
}

function compareAppointments(a: Appointment, b: Appointment): number {
  return a.epoch - b.epoch || compareText(a.executor, b.executor);
}

function rankOf([baselineVersion, lastValueOrdinal, lastOrdinal]: StoredRank): Rank {
  return { baselineVersion, lastValueOrdinal, lastOrdinal };
}

function compareRanks(a: Rank, b: Rank): number {
  return (
    a.baselineVersion - b.baselineVersion ||
    a.lastValueOrdinal - b.lastValueOrdinal ||
    a.lastOrdinal - b.lastOrdinal
  );
}

function compareStates(a: State, b: State): number {
  return (
    compareRanks(rankOf(a.rank), rankOf(b.rank)) || compareAppointments(a, b) || a.step - b.step
  );
}

function laterOf<T>(
  a: T | undefined,
  b: T | undefined,
  compare: (a: T, b: T) => number,
): T | undefined {
  if (!a || !b) return a ?? b;

  const order = compare(a, b);
  if (order === 0) return greaterOf(a, b);
  return order > 0 ? a : b;
}
