import { expect, it } from 'vitest';
import { DEBUG, relayBetween } from '../support/circuits.ts';
import { startOrigin, startOverlay, startReceiver } from '../support/daemon.ts';
import {
  agreeOnMembers,
  baselineSet,
  delivered,
  soleExecutor,
  told,
  without,
} from '../support/failover.ts';

/** The first peers listen, and the rest do not. */
const startBehindRelays = (relays, hidden) =>
  startOverlay(relays + hidden, (index) => ({
    flags: index < relays ? [] : ['--listen', 'none', ...DEBUG],
  }));

const watchOf = (origin, fields) => ({
  name: 'price',
  source: origin.url(),
  every: '200ms',
  ...fields,
});

it('a peer that listens on no address joins, executes a CQ and gets notifications', async () => {
  const [origin, hook] = [await startOrigin({ '/': '1' }), await startReceiver()];
  const [member, hidden] = await startBehindRelays(1, 1);
  const subscriber = await hidden.subscribe();

  await member.post(watchOf(origin, { on: [hidden.name], notify: [hook.url] }));
  await baselineSet(member, 'price');
  origin.set('/', '2');

  await told(subscriber, 'price', ['1 > 2']);
  await delivered(hook, 'price', ['1 > 2']);
  expect(hidden.addresses).toEqual([]);
  expect(await soleExecutor([member, hidden])).toBe(hidden);
});

it('two such peers talk over a circuit, through whichever member is left', async () => {
  const origin = await startOrigin({ '/': '1' });
  const daemons = await startBehindRelays(2, 2);
  const [relays, [a, b]] = [daemons.slice(0, 2), daemons.slice(2)];
  const subscriber = await a.subscribe();
  await a.post(watchOf(origin, { on: [b.name] }));
  await baselineSet(a, 'price');

  const first = await relayBetween(a, b, relays);
  const [second] = without(relays, first);
  await first.kill();
  origin.set('/', '2');

  await told(subscriber, 'price', ['1 > 2']);
  await relayBetween(a, b, [second]);
  await relayBetween(b, a, [second]);

  await first.start();
  await agreeOnMembers(daemons);
  await second.kill();
  origin.set('/', '3');

  await told(subscriber, 'price', ['1 > 2', '2 > 3']);
  await relayBetween(a, b, [first]);
});

it('one such peer takes over from another that is killed', async () => {
  const origin = await startOrigin({ '/': '1' });
  const [member, ...hidden] = await startBehindRelays(1, 2);
  await member.post(watchOf(origin, { on: hidden.map(({ name }) => name) }));
  await baselineSet(member, 'price');
  const executor = await soleExecutor(hidden);
  const [survivor] = without(hidden, executor);
  const subscriber = await survivor.subscribe();

  await executor.kill();
  origin.set('/', '2');

  await told(subscriber, 'price', ['1 > 2']);
  await agreeOnMembers([member, survivor]);
});
