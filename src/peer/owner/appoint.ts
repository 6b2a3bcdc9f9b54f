// Gives CQs a new executor. An owner does this, and so does an executor that hands its CQs over.
import type { RingKey } from '../../dht/key.ts';
import type { Member } from '../../overlay/member.ts';
import type { Membership } from '../../overlay/membership.ts';
import { entryOf } from '../../replication/entry.ts';
import { appointmentAfter, cqKind, type LiveCq } from '../../replication/kinds/cq-entry.ts';
import type { Replicator } from '../../replication/replicator.ts';

export interface Appointing {
  readonly key: RingKey;
  readonly cq: LiveCq;
  readonly executor: Member;
}

/** Raises the epochs, and tells the lists and both executors. Says whether all were stored. */
export async function appoint(
  membership: Membership,
  replicator: Replicator,
  appointings: readonly Appointing[],
): Promise<boolean> {
  const { self } = membership;
  const writes = appointings.map(({ key, cq, executor }) => {
    const appointment = appointmentAfter(cq.appointment, executor.peer);
    const previous = membership.alive().find(({ peer }) => peer === appointment.previous);
    const alsoTo = previous ? [self, executor, previous] : [self, executor];
    return { entries: [entryOf(cqKind, key, { ...cq, appointment })], alsoTo };
  });

  const receiptOf = await replicator.write(writes);
  return writes.every((write) => receiptOf(write).error === undefined);
}
