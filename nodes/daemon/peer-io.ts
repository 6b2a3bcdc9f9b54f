// Opens the real clock, fetcher, extractor and courier that a peer is handed.
import { ChannelCourier } from '../../src/notify/channels/channel-courier.ts';
import type { World } from '../../src/peer/peer.ts';
import { systemClock as clock } from '../../src/runtime/clock.ts';
import { systemRandom as random } from '../../src/runtime/random.ts';
import { IsolatedExtractor } from '../../src/sources/extraction/isolated-extractor.ts';
import { NetworkLiveSources } from '../../src/sources/live/live-sources.ts';
import { Outbound } from '../../src/sources/network/outbound.ts';
import { WebFetcher } from '../../src/sources/network/web-fetcher.ts';
import type { Cleanup } from './cleanup.ts';
import type { OutboundSettings } from './settings/settings.ts';

export type PeerIo = Pick<World, 'clock' | 'random' | 'fetcher' | 'extractor' | 'courier' | 'live'>;

export function openPeerIo(settings: OutboundSettings, cleanup: Cleanup): PeerIo {
  const { allow, proxy, ca, bodyMaxBytes, smtp, mailFrom } = settings;
  const outbound = cleanup.add(new Outbound({ allow, proxy, ca, clock }));

  return {
    clock,
    random,
    fetcher: new WebFetcher(outbound, clock, { bodyMaxBytes }),
    live: cleanup.add(new NetworkLiveSources(outbound, clock, random)),
    extractor: cleanup.add(new IsolatedExtractor(clock)),
    courier: cleanup.add(new ChannelCourier({ outbound, clock, smtp, mailFrom, ca })),
  };
}
