// Tries a CQ's sources or one of its targets, for an executor elsewhere that cannot reach them.
import { type Compiled, isWatch, open } from '../../cq/compiled.ts';
import type { InputSources } from '../../monitors/streams/inputs/input-sources.ts';
import type { Poller } from '../../monitors/watches/poller.ts';
import type { Courier } from '../../notify/courier.ts';
import { byDestination } from '../../notify/destinations.ts';
import type { Overlay } from '../../overlay/overlay.ts';
import type { Bidder } from '../matching/bidder.ts';
import { needOf } from '../matching/need.ts';
import { sourceTrialMsOf, TRY } from './trials.ts';

interface Parts {
  readonly overlay: Pick<Overlay, 'rpc' | 'self'>;
  readonly bidder: Bidder;
  readonly poller: Poller;
  readonly inputSources: InputSources;
  readonly courier: Courier;
  /** Aborts when this peer ends. */
  readonly halted: AbortSignal;
}

export function serveTrials(parts: Parts): void {
  const { overlay, bidder, courier, halted } = parts;

  overlay.rpc.handle(TRY, async ({ signed, delivery }) => {
    const { compiled } = open(signed);
    if (overlay.self.departure || (await bidder.refusal(needOf(compiled)))) return false;
    if (!delivery) return reachesSources(parts, compiled);

    const target = byDestination(compiled.targets).get(delivery.lane);
    const result = target && (await courier.deliver(target, delivery.notification, halted));
    return result?.kind === 'delivered';
  });
}

async function reachesSources({ poller, inputSources }: Parts, cq: Compiled): Promise<boolean> {
  const timeoutMs = sourceTrialMsOf(cq);
  if (isWatch(cq)) return poller.reaches(cq.request, timeoutMs);

  const trials = cq.inputs.map((input) => inputSources.reaches(input, timeoutMs));
  return (await Promise.all(trials)).every(Boolean);
}
