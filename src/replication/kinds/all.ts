// Every kind of entry that a peer stores.

import type { Verifier } from '../../cq/signing/signature.ts';
import type { Statement } from '../../cq/signing/signed-definition.ts';
import type { Kind } from '../entry.ts';
import { logHeadKind, recordKind } from '../log/record.ts';
import { catalogueKind } from './catalogue-entry.ts';
import { cqKind, isAuthentic, isLive } from './cq-entry.ts';
import { historyKind } from './history-entry.ts';
import { nameKind } from './name-entry.ts';
import { outboxKind } from './outbox-entry.ts';
import { partKind } from './stream-state.ts';

export function entryKinds(verifier: Verifier): Kind[] {
  const signed = <Value>(
    kind: Kind<Value>,
    statementOf: (value: Value) => Statement,
  ): Kind<Value> => ({
    ...kind,
    isAuthentic: (value, held) =>
      isAuthentic(verifier, statementOf(value), held && statementOf(held)),
  });

  return [
    signed(cqKind, (cq) => (isLive(cq) ? cq.signed : cq.ending)),
    signed(catalogueKind, ({ statement }) => statement),
    outboxKind,
    partKind,
    historyKind,
    nameKind,
    recordKind,
    logHeadKind,
  ];
}
