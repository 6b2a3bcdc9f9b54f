// Daemons on a network whose links are really cut: between peers, to the source and to a target.
import { expect, test } from 'vitest';
import { eventually } from '../support/daemon.ts';
import {
  agreeOnMembers,
  baselineSet,
  delivered,
  firstArrivals,
  idsOf,
  soleExecutor,
  storyOf,
  told,
  without,
} from '../support/failover.ts';
import { PEER_PORT, startNetwork } from './network.ts';

/** Three daemons that run the CQ `n`, with a subscriber on its executor and one elsewhere. */
async function watchedNetwork() {
  const network = await startNetwork();
  const [origin, hook, daemons] = await Promise.all([
    network.startOrigin(),
    network.startReceiver(),
    network.startOverlay(3),
  ]);
  await daemons[0].post({ name: 'n', source: origin.url, every: '500ms', notify: [hook.url] });
  await baselineSet(daemons[0], 'n');

  const executor = await soleExecutor(daemons);
  const others = without(daemons, executor);
  const [near, far] = await Promise.all([executor.subscribe(), others[0].subscribe()]);
  return { network, origin, hook, daemons, executor, others, near, far };
}

/** Waits for a run of requests that are all for the path `/`, and all from one peer. */
function polledByOnePeer(origin) {
  const since = origin.requests.length;
  return eventually(() => {
    const latest = origin.requests.slice(since).slice(-8);
    expect(latest).toEqual(Array(8).fill({ path: '/', from: latest[0]?.from }));
  });
}

const CUTS = {
  'both ways': (network, lone, rest) => {
    network.drop(lone, rest);
    network.drop(rest, lone);
  },
  'from the executor only': (network, lone, rest) => network.drop(lone, rest),
  'to the executor only': (network, lone, rest) => network.drop(rest, lone),
};

test.each(Object.keys(CUTS))(
  'with packets lost %s, both sides run the CQ, and merge afterwards',
  async (cut) => {
    const { network, origin, hook, daemons, executor, others, near, far } = await watchedNetwork();
    CUTS[cut](network, [executor], others);

    // Both sides see the first change, and give it one id.
    origin.value = '1';
    await told(near, 'n', ['0 > 1']);
    await told(far, 'n', ['0 > 1']);
    await Promise.all([agreeOnMembers([executor]), agreeOnMembers(others)]);

    // Each sees a second change of its own, which the other can only learn of by merging.
    const isNear = (address) => address === executor.host.address;
    origin.valueFor = (address) => (isNear(address) ? 'near' : 'far');
    await told(near, 'n', ['0 > 1', '1 > near']);
    await told(far, 'n', ['0 > 1', '1 > far']);
    origin.valueFor = () => origin.value;
    await told(near, 'n', ['0 > 1', '1 > near', 'near > 1']);
    await told(far, 'n', ['0 > 1', '1 > far', 'far > 1']);

    network.heal();
    await agreeOnMembers(daemons);
    await soleExecutor(daemons);
    await polledByOnePeer(origin);
    await told(near, 'n', ['0 > 1', '1 > near', 'near > 1', '1 > far', 'far > 1']);
    await told(far, 'n', ['0 > 1', '1 > far', 'far > 1', '1 > near', 'near > 1']);

    origin.value = '2';
    const late = await others[1].subscribe(['--from', 'start']);
    await eventually(() => {
      const ids = idsOf(firstArrivals(hook.notifications)).toSorted();
      expect(ids).toHaveLength(6);
      for (const { notifications } of [near, far, late]) {
        expect(idsOf(notifications).toSorted()).toEqual(ids);
        expect(storyOf(notifications, 'n')).toContain('1 > 2');
      }
    });
  },
);

test('a CQ terminated on either side of a partition ends on both', async () => {
  const { network, origin, daemons, executor, others } = await watchedNetwork();
  const names = ['ended-by-one', 'ended-by-two'];
  await executor.post(names.map((name) => ({ name, source: origin.url + name, every: '500ms' })));

  CUTS['both ways'](network, [executor], others);
  await Promise.all([agreeOnMembers([executor]), agreeOnMembers(others)]);
  await executor.json(['terminate', 'ended-by-one']);
  await others[0].json(['terminate', 'ended-by-two']);

  // Until they meet, each side runs the CQ that the other has ended.
  const since = origin.requests.length;
  await eventually(() => {
    const requests = origin.requests.slice(since);
    expect(requests).toContainEqual({ path: '/ended-by-two', from: executor.host.address });
    expect(requests.map(({ path }) => path)).toContain('/ended-by-one');
  });

  network.heal();
  await agreeOnMembers(daemons);
  await polledByOnePeer(origin);
  for (const daemon of daemons) expect(await daemon.json(['list'])).toMatchObject([{ name: 'n' }]);
});

test('peers that cannot dial the executor still work with it', async () => {
  const { network, origin, daemons, executor, others, near, far } = await watchedNetwork();
  network.drop(others, [executor], `tcp dport ${PEER_PORT}`);
  network.drop([executor], [others[0]], `tcp dport ${PEER_PORT}`);

  // One connection is left to it, which it must dial itself, to a peer that can pass things on.
  origin.value = '1';
  await told(far, 'n', ['0 > 1']);
  await agreeOnMembers(daemons);
  await polledByOnePeer(origin);

  origin.value = '2';
  for (const subscriber of [near, far]) await told(subscriber, 'n', ['0 > 1', '1 > 2']);
});

test('an executor that cannot reach the source hands over, and blames nobody', async () => {
  const { network, origin, hook, daemons, executor, far } = await watchedNetwork();
  network.drop([executor], [origin]);
  origin.valueFor = (address) => (address === executor.host.address ? '0' : '1');

  await told(far, 'n', ['0 > 1']);
  await polledByOnePeer(origin);
  expect(await soleExecutor(daemons)).not.toBe(executor);
  await delivered(hook, 'n', ['0 > 1']);
});

test('an executor that cannot reach the webhook hands over, and loses nothing', async () => {
  const { network, origin, hook, daemons, executor, far } = await watchedNetwork();
  network.drop([executor], [hook]);

  origin.value = '1';
  await told(far, 'n', ['0 > 1']);
  origin.value = '2';
  await delivered(hook, 'n', ['0 > 1', '1 > 2']);

  await eventually(async () => expect(await soleExecutor(daemons)).not.toBe(executor));
  await told(far, 'n', ['0 > 1', '1 > 2']);
  expect(idsOf(firstArrivals(hook.notifications))).toEqual(idsOf(far.notifications));
});
