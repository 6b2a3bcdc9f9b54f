// The executor is killed, frozen or stopped, and the others carry on.
import { expect, test } from 'vitest';
import { eventually, startOrigin, startOverlay, startReceiver } from '../support/daemon.ts';
import {
  agreeOnMembers,
  baselineSet,
  delivered,
  firstArrivals,
  idsOf,
  soleExecutor,
  statusesOf,
  storyOf,
  told,
  without,
} from '../support/failover.ts';

const verdictOn = ({ name }) => `${name} is dead`;
const logsOf = (daemons) => daemons.map(({ log }) => log).join('');

/** Two CQs on one source: `tick` changes every second, and `step` when the test says. */
async function watchedOverlay(count, flags = []) {
  const story = [];
  const origin = await startOrigin({
    '/state.json': (_request, response) => {
      response.end(JSON.stringify({ tick: Math.floor(Date.now() / 1000), step: story.length }));
    },
  });
  const daemons = await startOverlay(count, { flags });
  // Which peer will be the last is not known yet, so each has a subscriber.
  const subscribers = new Map(
    await Promise.all(daemons.map(async (daemon) => [daemon, await daemon.subscribe()])),
  );

  const source = origin.url('/state.json');
  await daemons[0].post(
    ['tick', 'step'].map((name) => ({ name, source, item: `json:$.${name}`, every: '1s' })),
  );
  await baselineSet(daemons[0], 'step');
  await baselineSet(daemons[0], 'tick');

  /** Makes a lasting change, and waits until these peers have reported all so far, each once. */
  async function stepSeenBy(witnesses) {
    story.push(`${story.length} > ${story.length + 1}`);
    const now = Math.floor(Date.now() / 1000);

    for (const subscriber of witnesses.map((daemon) => subscribers.get(daemon))) {
      await told(subscriber, 'step', story);
      await eventually(() => expectUnbrokenTicks(subscriber.notifications, now));
      expect(subscriber.notifications).toEqual(firstArrivals(subscriber.notifications));
    }
  }
  return { daemons, stepSeenBy };
}

/** Each change starts from a value that was reported, so none fell between two executors. */
function expectUnbrokenTicks(notifications, until) {
  const ticks = notifications.filter(({ name }) => name === 'tick');
  const values = ticks.map(({ value }) => value);
  expect(Math.max(...values)).toBeGreaterThanOrEqual(until);

  const known = [ticks[0].previous, ...values];
  expect(
    ticks.filter(({ kind, previous }) => kind !== 'fired' || !known.includes(previous)),
  ).toEqual([]);
}

test.each([
  { replication: 'eager', count: 5, flags: [] },
  { replication: 'deferred', count: 3, flags: ['--replication', 'deferred'] },
])(
  'no lasting change is missed as executors are killed down to one peer ($replication)',
  async ({ count, flags }) => {
    const { daemons, stepSeenBy } = await watchedOverlay(count, flags);

    for (let live = daemons; live.length > 1; ) {
      const victim = await soleExecutor(live);
      await victim.kill();
      live = without(live, victim);

      await stepSeenBy(live);
      await eventually(() => expect(logsOf(live)).toContain(verdictOn(victim)));
    }
  },
);

test('executors are frozen down to one peer, and stand down when they thaw', async () => {
  const { daemons, stepSeenBy } = await watchedOverlay(5);

  let live = daemons;
  while (live.length > 1) {
    const victim = await soleExecutor(live);
    victim.signal('SIGSTOP');
    live = without(live, victim);
    await stepSeenBy(live);
  }

  // Each wakes with a baseline that is out of date: acting on it would add to the story.
  for (const daemon of without(daemons, ...live)) daemon.signal('SIGCONT');
  await agreeOnMembers(daemons);
  await soleExecutor(daemons);
  await stepSeenBy(daemons);
});

test('a peer that stops or leaves hands over, so nobody has to find it dead', async () => {
  const { daemons, stepSeenBy } = await watchedOverlay(3);

  const stopper = await soleExecutor(daemons);
  expect(await stopper.stop()).toBe(0);
  const rest = without(daemons, stopper);
  await stepSeenBy(rest);

  const leaver = await soleExecutor(rest);
  await leaver.json(['leave']);
  expect(await leaver.running.exited).toBe(0);
  const [last] = without(rest, leaver);
  await stepSeenBy([last]);

  expect(logsOf(rest)).not.toContain(verdictOn(stopper));
  expect(last.log).not.toContain(verdictOn(leaver));
  const states = Object.fromEntries((await last.json(['peers'])).map((p) => [p.name, p.state]));
  expect(states).toEqual({ [last.name]: 'alive', [stopper.name]: 'dead' });
});

test('a webhook that is down across a failover gets everything, in order', async () => {
  const origin = await startOrigin({ '/': '0' });
  const hook = await startReceiver();
  const daemons = await startOverlay(3);
  await daemons[0].post({ name: 'n', source: origin.url(), every: '200ms', notify: [hook.url] });
  await baselineSet(daemons[0], 'n');

  const victim = await soleExecutor(daemons);
  const live = without(daemons, victim);
  const subscriber = await live[0].subscribe();
  const story = [];
  const change = () => {
    story.push(`${story.length} > ${story.length + 1}`);
    origin.set('/', `${story.length}`);
    return told(subscriber, 'n', story);
  };

  await hook.down();
  await change();
  await change();
  await victim.kill();
  await change();
  await change();
  expect(hook.notifications).toEqual([]);

  await hook.up();
  await delivered(hook, 'n', story);
  const ids = idsOf(subscriber.notifications);
  expect(idsOf(firstArrivals(hook.notifications))).toEqual(ids);
  expect(hook.deliveries.map(({ headers }) => headers['webhook-id'])).toEqual(
    idsOf(hook.notifications),
  );
  await eventually(async () => {
    expect((await statusesOf(live)).map(({ outbox }) => outbox)).toEqual([0, 0]);
  });
});

test('a pinned CQ stays among its named peers, and fails while none is alive', async () => {
  const origin = await startOrigin({ '/': '0' });
  const [outsider, ...named] = await startOverlay(3);
  const subscriber = await outsider.subscribe();
  await outsider.post({ name: 'n', source: origin.url(), every: '200ms', on: ['p1', 'p2'] });
  await baselineSet(outsider, 'n');

  const first = await soleExecutor([outsider, ...named]);
  expect(named).toContain(first);
  await first.kill();
  origin.set('/', '1');
  await told(subscriber, 'n', ['0 > 1']);

  const [second] = without(named, first);
  expect(await soleExecutor([outsider, second])).toBe(second);
  await second.kill();
  origin.set('/', '2');
  await told(subscriber, 'n', ['0 > 1', 'failing']);
  expect(await outsider.show('n')).toMatchObject({
    status: 'failing',
    reason: expect.stringContaining('No peer named "p1" or "p2" is alive'),
  });

  await first.start();
  await told(subscriber, 'n', ['0 > 1', 'failing', 'recovered', '1 > 2']);
  expect(await outsider.show('n')).toMatchObject({ status: 'ok', executor: first.id });
});

test('a watch on the overlay tells of the death of its own executor', async () => {
  const hook = await startReceiver();
  const daemons = await startOverlay(3);
  const health = { source: 'peercq:overlay', every: '200ms', notify: [hook.url] };
  await daemons[0].post([
    { ...health, name: 'dead', item: 'json:$.dead' },
    { ...health, name: 'short', item: 'json:$.replicasShort', when: '> 0' },
  ]);
  await baselineSet(daemons[0], 'dead');
  await baselineSet(daemons[0], 'short');
  const about = (cq) => firstArrivals(hook.notifications).filter(({ name }) => name === cq);

  const victim = await soleExecutor(daemons);
  await victim.kill();
  await eventually(() => {
    expect(about('dead').at(-1)).toMatchObject({ kind: 'fired', value: [victim.name] });
    expect(about('short').at(-1)).toMatchObject({ kind: 'fired', value: 1 });
  });

  await victim.start();
  await eventually(() => {
    expect(about('dead').at(-1)).toMatchObject({ kind: 'fired', value: [] });
    expect(about('short').at(-1)).toMatchObject({ kind: 'cleared' });
  });
  expect(storyOf(hook.notifications, 'dead')).not.toContain('failing');
});
