// Starts the demo's shop and peers, runs its story, and removes everything afterwards.
import { PeercqError } from '../../src/runtime/errors.ts';
import { aborted, interruption } from '../terminal/lifetime.ts';
import { DemoPeer } from './demo-peer.ts';
import { Narrator } from './narrator.ts';
import { Shop } from './shop.ts';
import { Story } from './story.ts';

const PEER_NAMES = ['alder', 'birch', 'cedar', 'hazel', 'maple'];

/** From the start of the process. It leaves time to clear up within the promised minute. */
const EXIT_DEADLINE_MS = 56_000;

interface DemoOptions {
  readonly exit?: boolean;
  readonly json?: boolean;
}

export async function demo({ exit = false, json = false }: DemoOptions): Promise<void> {
  const interrupted = interruption();
  const stopping = new AbortController();
  const shop = await Shop.open();
  const peers = PEER_NAMES.map((name) => new DemoPeer(name));
  const story = new Story(shop, peers, new Narrator(json), stopping.signal);

  const leftMs = Math.max(0, Math.floor(EXIT_DEADLINE_MS - performance.now()));
  const cutShort = (why: string): never => {
    throw new PeercqError('unavailable', `The demo ${why} while waiting for ${story.awaited}.`);
  };
  const endings = exit
    ? [
        story.tell(),
        aborted(interrupted).then(() => cutShort('was interrupted')),
        aborted(AbortSignal.timeout(leftMs)).then(() => cutShort('ran out of time')),
      ]
    : [story.tell().then(() => story.carryOn()), aborted(interrupted)];

  const [ending] = await Promise.allSettled([Promise.race(endings)]);
  stopping.abort();
  await Promise.all(peers.map((peer) => peer.close()));
  shop.close();

  // Ctrl-C also ends the peers, which may make the story fail first. That failure is not reported.
  if (ending.status === 'rejected' && (exit || !interrupted.aborted)) throw ending.reason;
}
