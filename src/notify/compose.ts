// Makes a notification of an event, with an id that any executor would give the same event.
import { isStream } from '../cq/definition.ts';
import { redact, scrub } from '../cq/signing/secrets.ts';
import type { Spec } from '../cq/signing/signed-definition.ts';
import type { StoredNotification } from '../cq/targets/notification.ts';
import { keyOf } from '../dht/key.ts';
import type { RunEvent } from '../monitors/run.ts';
import { canonicalJson } from '../runtime/hash.ts';
import { diffOf } from '../values/difference.ts';
import { excerptOf } from '../values/excerpt.ts';
import type { Value } from '../values/value.ts';
import { NOTIFICATION_VALUE_MAX_CHARACTERS } from './limits.ts';

export function compose(
  cq: string,
  { definition, since }: Spec,
  ordinal: number,
  event: RunEvent,
  nowMs: number,
): StoredNotification {
  const { kind, value, previous, result, reason, rows, exact } = event;
  const fit = (whole: Value | undefined): Value | undefined =>
    whole === undefined ? undefined : excerptOf(whole, NOTIFICATION_VALUE_MAX_CHARACTERS);
  const shown = { value: fit(value), previous: fit(previous), result: fit(result) };
  const isCut = shown.value !== value || shown.previous !== previous || shown.result !== result;
  const shownDefinition = redact(definition);

  return {
    id: keyOf('notification', cq, since, ordinal, kind, canonicalJson([previous, value ?? rows])),
    cq,
    name: definition.name,
    kind,
    time: new Date(nowMs).toISOString(),
    source: isStream(shownDefinition) ? undefined : shownDefinition.source,
    ...shown,
    diff: previous === undefined || value === undefined ? undefined : diffOf(previous, value),
    reason: reason && scrub(reason, definition),
    rows,
    exact,
    truncated: isCut || undefined,
  };
}
