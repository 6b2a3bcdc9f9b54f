// Turns a step of a run into the entries that store it: its notifications, and its CQ's new state.
import { specOf } from '../../cq/signing/signed-definition.ts';
import type { PeerId } from '../../dht/identifiers.ts';
import type { RingKey } from '../../dht/key.ts';
import type { Step } from '../../monitors/run.ts';
import type { Backlog } from '../../notify/backlog.ts';
import { compose } from '../../notify/compose.ts';
import { byDestination } from '../../notify/destinations.ts';
import { type Entry, entryOf } from '../../replication/entry.ts';
import { cqKind, type LiveCq, rankAfter } from '../../replication/kinds/cq-entry.ts';
import {
  type Drained,
  isInLineage,
  ordinalText,
  outboxKeyOf,
  outboxKind,
  withDrained,
} from '../../replication/kinds/outbox-entry.ts';
import { LINEAGE_RUNS_MAX, SETTLED_NOTIFICATIONS_KEPT } from '../../replication/limits.ts';
import type { Store } from '../../replication/store.ts';
import type { Execution } from './executions.ts';

interface StepContext {
  readonly key: RingKey;
  readonly cq: LiveCq;
  readonly execution: Execution;
  readonly executor: PeerId;
  readonly nowMs: number;
  readonly store: Store;
  readonly backlog: Backlog;
}

export function entriesOfStep(
  context: StepContext,
  { progress, events, parts = [], isReplayable }: Step,
): { next: LiveCq; entries: Entry[] } {
  const { key, cq, execution, executor, nowMs } = context;
  const { epoch, runId } = execution;
  const spec = specOf(cq.signed);
  const targets = Object.fromEntries(
    [...byDestination(execution.targets).keys()].map((destination) => [destination, null]),
  );

  // Rows that the other side of a partition sent may be sent again by this one.
  const mayRepeat = isReplayable && events.length > 0 && hasRowsOutsideLineage(context);

  const notifications = events.map((made, at) => {
    const event = mayRepeat && made.rows ? { ...made, exact: false } : made;
    const ordinal = cq.ordinal + 1 + at;
    const notification = compose(cq.signed.id, spec, ordinal, event, nowMs);
    return entryOf(
      outboxKind,
      outboxKeyOf(key, ordinal, notification.id, isReplayable ? runId : undefined),
      {
        notification,
        term: runId,
        targets,
      },
    );
  });

  const ordinal = cq.ordinal + events.length;
  const ancestors = cq.state?.lineage;
  const lineage =
    isReplayable && events.length > 0
      ? [
          ...(ancestors ?? []).filter((run) => run.term !== runId),
          { term: runId, through: ordinal },
        ].slice(-LINEAGE_RUNS_MAX)
      : ancestors;

  const step = (cq.state?.step ?? 0) + 1;
  const next: LiveCq = {
    signed: cq.signed,
    appointment: cq.appointment,
    state: {
      epoch,
      executor,
      term: runId,
      step,
      rank: rankAfter(
        cq.state,
        progress,
        ordinal,
        events.some(({ value }) => value !== undefined),
      ),
      progress,
      lineage,
      drained: drainedBefore(context, ordinal - SETTLED_NOTIFICATIONS_KEPT + 1),
    },
    ordinal,
    stopped: cq.stopped ?? events.find(({ kind }) => kind === 'stopped')?.reason,
  };
  return { next, entries: [...parts, ...notifications, entryOf(cqKind, key, next)] };
}

function hasRowsOutsideLineage({ key, cq, store }: StepContext): boolean {
  return store
    .keys({ from: `${key}/0`, to: `${key}/:` })
    .some(
      (child) =>
        !isInLineage(cq.state?.lineage, child.slice(key.length + 1)) &&
        store.get(outboxKind, child)?.inbox,
    );
}

/** Adds the old notifications that have gone everywhere, up to the first that has not. */
function drainedBefore(
  { key, cq, store, backlog }: StepContext,
  ordinal: number,
): Drained | undefined {
  let drained = cq.state?.drained;
  if (ordinal <= 1) return drained;

  store.visit({ from: `${key}/`, to: `${key}/${ordinalText(ordinal)}` }, (child) => {
    const record = backlog.has(child) ? undefined : store.get(outboxKind, child);
    if (record) drained = withDrained(drained, child, record);
    return record !== undefined;
  });
  return drained;
}
