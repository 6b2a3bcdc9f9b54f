// A CQ as its replication list holds it: definition, executor and execution state, or a tombstone.
import { z } from 'zod';
import type { Verifier } from '../../cq/signing/signature.ts';
import {
  type Ending,
  endingSchema,
  isSigned,
  newerOf,
  type Signed,
  signedSchema,
} from '../../cq/signing/signed-definition.ts';
import { triggerStateSchema } from '../../cq/watch/trigger.ts';
import type { RingKey } from '../../dht/key.ts';
import { compareText } from '../../runtime/collections.ts';
import { valueSchema } from '../../values/value.ts';
import { greaterOf, type Kind, LAST, type Sweep } from '../entry.ts';
import { drainedSchema, drainedSweep, lineageSchema, supersededSweep } from './outbox-entry.ts';
import { streamProgressSchema, unusedParts } from './stream-state.ts';

/** Each one raises the epoch. Two sides of a partition may use the same epoch, so the peer counts too. */
const appointmentSchema = z.object({
  epoch: z.int(),
  executor: z.string(),
  previous: z.string().optional(),
});

export type Appointment = z.infer<typeof appointmentSchema>;

/** All that the next executor needs in order to carry on. */
const progressSchema = z.object({
  /** The `since` of the terms under which the baseline was set. */
  since: z.string(),
  /** How often it has fired. */
  fired: z.int(),
  trigger: triggerStateSchema.optional(),
  /** The query part's answer at the last firing. */
  answer: valueSchema.optional(),
  stream: streamProgressSchema.optional(),
  /** Why, once `failing` has been sent. */
  failing: z.string().optional(),
});

export type Progress = z.infer<typeof progressSchema>;

/**
 * The version that set the baseline, then the ordinals of a watch's last word on its value and of its
 * last word of any kind. After a partition the side that has said more wins, so the state goes with
 * what subscribers heard last. Otherwise a real change could repeat an old id, and go unheard.
 */
const rankSchema = z.tuple([z.int(), z.int(), z.int()]);

type Rank = z.infer<typeof rankSchema>;

const stateSchema = z.object({
  epoch: z.int(),
  executor: z.string(),
  /** Names the run that wrote it. After a write that half failed, two runs have the same step. */
  term: z.string(),
  step: z.int(),
  rank: rankSchema,
  progress: progressSchema,
  drained: drainedSchema.optional(),
  lineage: lineageSchema.optional(),
});

type State = z.infer<typeof stateSchema>;

const liveSchema = z.object({
  signed: signedSchema,
  appointment: appointmentSchema.optional(),
  state: stateSchema.optional(),
  /** Of the last notification. It never falls, or a new alert could be taken for an old one. */
  ordinal: z.int(),
  /** Why, once its stop condition has been met. */
  stopped: z.string().optional(),
});

export type LiveCq = z.infer<typeof liveSchema>;

export type CqValue = LiveCq | { readonly ending: Ending };

export const cqKind: Kind<CqValue> = {
  name: 'cq',
  schema: z.union([liveSchema, z.object({ ending: endingSchema })]),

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

/** An entry whose newest definition runs at another ring key is retired: it only drains its outbox. */
export function isActive(key: RingKey, cq: LiveCq): boolean {
  return cq.signed.place === key && cq.stopped === undefined;
}

export function appointmentAfter(before: Appointment | undefined, executor: string): Appointment {
  return { epoch: (before?.epoch ?? 0) + 1, executor, previous: before?.executor };
}

/**
 * Never below the state that it follows. A stream CQ's notifications do not count, so that what a
 * dying executor stored alone cannot undo its successor.
 */
export function rankAfter(
  before: State | undefined,
  progress: Progress,
  ordinal: number,
  tellsValue = false,
): Rank {
  const [version = 0, told = 0, said = 0] = before?.rank ?? [];
  return [
    Math.max(version, Number.parseInt(progress.since, 10)),
    tellsValue ? ordinal : told,
    progress.stream ? said : ordinal,
  ];
}

/** Whether a definition or an ending may replace the one held. */
export function isAuthentic(
  verifier: Verifier,
  statement: Signed | Ending,
  held: Signed | Ending | undefined,
): boolean {
  if (held && (held.account !== statement.account || held.id !== statement.id)) return false;
  return (held !== undefined && isSameStatement(statement, held)) || isSigned(verifier, statement);
}

function isSameStatement(a: Signed | Ending, b: Signed | Ending): boolean {
  if (a.signature !== b.signature) return false;
  if (!('terms' in a) || !('terms' in b)) return 'terms' in a === 'terms' in b;
  return a.version === b.version && a.place === b.place && a.terms === b.terms;
}

function compareAppointments(a: Appointment, b: Appointment): number {
  return a.epoch - b.epoch || compareText(a.executor, b.executor);
}

function compareRanks(a: Rank, b: Rank): number {
  return a[0] - b[0] || a[1] - b[1] || a[2] - b[2];
}

function compareStates(a: State, b: State): number {
  return compareRanks(a.rank, b.rank) || compareAppointments(a, b) || a.step - b.step;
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
