import { it } from 'vitest';
import { DEBUG, relayBetween } from '../support/circuits.ts';
import { agreeOnMembers, baselineSet, told, without } from '../support/failover.ts';
import { PEER_PORT, startNetwork } from './network.ts';

it('peers that listen but cannot be dialled work together, and outlive a relay that vanishes', async () => {
  const network = await startNetwork();
  const origin = await network.startOrigin();
  const daemons = await network.startOverlay(4);
  const [relays, [a, b]] = [daemons.slice(0, 2), daemons.slice(2)];

  // As behind NAT: they name an address, and whatever is sent to it is lost.
  await Promise.all([a.stop(), b.stop()]);
  network.drop(daemons, [a, b], `tcp dport ${PEER_PORT}`);
  await Promise.all([a.start(DEBUG), b.start(DEBUG)]);
  await agreeOnMembers(daemons);

  const subscriber = await a.subscribe();
  await a.post({ name: 'price', source: origin.url, every: '200ms', on: [b.name] });
  await baselineSet(a, 'price');
  origin.value = '1';

  await told(subscriber, 'price', ['0 > 1']);
  const used = await relayBetween(a, b, relays);

  // No connection is closed, so the circuit just falls silent.
  network.drop([used], without(daemons, used));
  network.drop(without(daemons, used), [used]);
  origin.value = '2';

  await told(subscriber, 'price', ['0 > 1', '1 > 2']);
  await relayBetween(a, b, without(relays, used));
  await agreeOnMembers(without(daemons, used));
});
