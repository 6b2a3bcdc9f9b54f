// Starts the right kind of run for a CQ.

import { isWatch, type Opened } from '../../cq/compiled.ts';
import type { Definition } from '../../cq/definition.ts';
import { OVERLAY_URL } from '../../cq/watch/source.ts';
import { compileWatch, type Watch } from '../../cq/watch/watch.ts';
import type { RingKey } from '../../dht/key.ts';
import type { Run } from '../../monitors/run.ts';
import { type StreamHost, StreamRun } from '../../monitors/streams/stream-run.ts';
import { type WatchHost, WatchRun } from '../../monitors/watches/watch-run.ts';
import type { LiveCq } from '../../replication/kinds/cq-entry.ts';
import { unpinnedReason } from '../matching/matcher.ts';
import { alwaysFailing } from './built-in-sources.ts';

export function startRun(
  key: RingKey,
  cq: LiveCq,
  { spec, compiled }: Opened,
  peerName: string,
  host: WatchHost & StreamHost,
): Run {
  const { on } = spec.definition;
  const stored = cq.state?.progress;

  // With none of the named peers alive, another stands in, only to say that the CQ is failing.
  if (on && !on.includes(peerName)) {
    const watch = isWatch(compiled) ? compiled : watchInPlaceOf(spec.definition);
    return new WatchRun(key, alwaysFailing(watch, unpinnedReason(on)), spec, stored, host);
  }

  if (isWatch(compiled)) return new WatchRun(key, compiled, spec, stored, host);
  return new StreamRun({ key, account: cq.signed.account, spec, compiled, stored }, host);
}

function watchInPlaceOf({ name, notify, stop, secrets }: Definition): Watch {
  const checks = { source: OVERLAY_URL, item: 'text', when: 'changes', every: '5s' };
  return compileWatch({ name, notify, stop, secrets, ...checks });
}
