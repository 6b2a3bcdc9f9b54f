// Takes one mechanism away from the peers, to show that the checkers notice.
import { type CqValue, cqKind, isLive } from '../../src/replication/kinds/cq-entry.ts';
import type { Simulation } from '../world/simulation.ts';

export type Mechanism = 'replication' | 'tombstones' | 'epochs';

export function disable(simulation: Simulation, mechanism: Mechanism): void {
  if (mechanism === 'replication') {
    // Other peers acknowledge every copy and store none, and repair sees nothing amiss.
    const answers: Record<string, unknown> = { push: [], compare: { listings: [], splits: [] } };
    simulation.network.intercept = (message) => {
      const body = answers[Reflect.get(Object(message), 'method')];
      return body && { body };
    };
    return;
  }

  const merge = mechanism === 'tombstones' ? withoutTombstones : withoutEpochs;
  simulation.kinds = simulation.kinds.map((kind) =>
    kind.name === cqKind.name ? { ...kind, merge } : kind,
  );
}

/** Termination only deletes the CQ, so a copy that arrives later brings it back. */
function withoutTombstones(held: CqValue, arriving: CqValue): CqValue {
  return isLive(held) && isLive(arriving) ? cqKind.merge(held, arriving) : arriving;
}

/** With nothing to rank appointments by, a peer takes any that names its executor as the one before. */
function withoutEpochs(held: CqValue, arriving: CqValue): CqValue {
  const merged = cqKind.merge(held, arriving);
  if (!isLive(held) || !isLive(arriving) || !isLive(merged) || !held.appointment) return merged;

  const isSuccessor = arriving.appointment?.previous === held.appointment.executor;
  return { ...merged, appointment: isSuccessor ? arriving.appointment : held.appointment };
}
