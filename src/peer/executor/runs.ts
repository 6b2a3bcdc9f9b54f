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

/** What runs of either kind need from their peer. */
export type RunServices = WatchHost & StreamHost;

interface Job {
  readonly key: RingKey;
  readonly cq: LiveCq;
  readonly opened: Opened;
  readonly peerName: string;
}

/** A run that cannot go on calls `restart`, to be replaced by one that starts from what is stored. */
export function startRun(
  { key, cq, opened, peerName }: Job,
  host: RunServices,
  restart: (run: Run) => void,
): Run {
  const { spec, compiled } = opened;
  const { on } = spec.definition;
  const stored = cq.state?.progress;

  // With none of the named peers alive, another is appointed, only to report that the CQ is failing.
  if (on && !on.includes(peerName)) {
    const watch = isWatch(compiled) ? compiled : watchInPlaceOf(spec.definition);
    return new WatchRun(key, alwaysFailing(watch, unpinnedReason(on)), spec, stored, host);
  }

  if (isWatch(compiled)) return new WatchRun(key, compiled, spec, stored, host);
  return new StreamRun({ key, account: cq.signed.account, spec, compiled, stored }, host, restart);
}

function watchInPlaceOf({ name, notify, stop, secrets }: Definition): Watch {
  const checks = { source: OVERLAY_URL, item: 'text', when: 'changes', every: '5s' };
  return compileWatch({ name, notify, stop, secrets, ...checks });
}
