// Starts the right kind of run for a CQ.
import { isStream, type WatchDefinition } from '../cq/definition.ts';
import type { Terms } from '../cq/signed-definition.ts';
import { OVERLAY_URL } from '../cq/source.ts';
import { compileStream } from '../cq/stream-query.ts';
import { compileWatch } from '../cq/watch.ts';
import type { RingKey } from '../dht/key.ts';
import type { Run } from '../monitors/run.ts';
import { type StreamHost, StreamRun } from '../monitors/streams/stream-run.ts';
import { type WatchHost, WatchRun } from '../monitors/watch-run.ts';
import type { LiveCq } from '../replication/kinds/cq-entry.ts';
import { obstructed } from './built-in-sources.ts';
import { unpinnedReason } from './matcher.ts';

export function startRun(
  key: RingKey,
  cq: LiveCq,
  terms: Terms,
  peerName: string,
  host: WatchHost & StreamHost,
): Run {
  const { definition } = terms;
  const stored = cq.state?.progress;

  // With none of the named peers alive, another stands in, only to say that the CQ is failing.
  if (definition.on && !definition.on.includes(peerName)) {
    const { name, notify, stop, secrets } = definition;
    const clockwork: WatchDefinition = isStream(definition)
      ? {
          name,
          notify,
          stop,
          secrets,
          source: OVERLAY_URL,
          item: 'text',
          when: 'changes',
          every: '5s',
        }
      : definition;
    return new WatchRun(
      key,
      obstructed(compileWatch(clockwork), unpinnedReason(definition.on)),
      terms,
      stored,
      host,
    );
  }

  if (!isStream(definition))
    return new WatchRun(key, compileWatch(definition), terms, stored, host);
  return new StreamRun(
    { key, account: cq.signed.account, terms, compiled: compileStream(definition), stored },
    host,
  );
}
