// Post on one peer, have another run it, and be told when the source changes, even after a kill.
import { readdirSync } from 'node:fs';
import { expect, test } from 'vitest';
import { jsonLines, launch, scratchFolder } from '../support/command.ts';
import {
  eventually,
  printed,
  startDaemon,
  startOrigin,
  startOverlay,
  startReceiver,
} from '../support/daemon.ts';
import { baselineSet, idsOf, soleExecutor, told, without } from '../support/failover.ts';

const index = (points) => `<h1>Markets</h1><p id="nasdaq">${points}</p>`;

test("the thesis's example crosses three peers, arrives once, and ends with terminate", async () => {
  const origin = await startOrigin({ '/quotes': index(2000), '/ibm.json': '{"price": 84.5}' });
  const hook = await startReceiver();
  const peers = await startOverlay(3);
  const [first, second, third] = peers;
  const subscriber = await third.subscribe();

  const [posted] = await first.json([
    ...['post', origin.url('/quotes'), '--name', 'ibm', '--item', 'css:#nasdaq'],
    ...['--when', 'increases by 5%', '--every', '100ms', '--notify', hook.url],
    ...['--query-source', origin.url('/ibm.json'), '--query-item', 'json:$.price'],
  ]);
  const ids = peers.map(({ id }) => id);
  expect(posted.replicas.toSorted()).toEqual(ids.toSorted());
  expect(ids).toEqual(expect.arrayContaining([posted.owner, posted.executor]));

  await origin.polled('/quotes');
  for (const peer of peers) {
    const [{ executing }] = await peer.json(['status']);
    expect(executing).toBe(peer.id === posted.executor ? 1 : 0);
  }

  origin.set('/quotes', index(2080));
  await origin.polled('/quotes');
  origin.set('/quotes', index(2100));
  await eventually(() => {
    expect(subscriber.notifications).not.toEqual([]);
    expect(hook.notifications).not.toEqual([]);
  });
  await origin.polled('/quotes', 10);

  const fired = { cq: posted.id, name: 'ibm', kind: 'fired', value: '2100', result: 84.5 };
  expect(subscriber.notifications).toMatchObject([fired]);
  const [{ id }] = subscriber.notifications;
  expect(hook.notifications).toMatchObject([{ ...fired, id }]);
  expect(hook.deliveries[0].headers['webhook-id']).toBe(id);

  // A second CQ is the clock: while it is read ten times, the first must not be read at all.
  await second.json(['terminate', posted.id.slice(0, 8)]);
  await first.post({ name: 'clock', source: origin.url('/clock'), item: 'status', every: '100ms' });
  await origin.polled('/clock');
  const requests = origin.count('/quotes');
  await origin.polled('/clock', 10);
  expect(origin.count('/quotes')).toBe(requests);

  expect(await third.json(['list'])).toMatchObject([{ name: 'clock' }]);
  expect(await third.json(['list', '--all'])).toMatchObject([
    { name: 'clock' },
    { name: 'ibm', status: 'stopped' },
  ]);
});

test('a subscriber whose peer died resumes from its cursor on another', async () => {
  const origin = await startOrigin({ '/': '0' });
  const daemons = await startOverlay(3);
  await daemons[0].post({ name: 'n', source: origin.url(), every: '200ms' });
  await baselineSet(daemons[0], 'n');

  const victim = await soleExecutor(daemons);
  const [witness, other] = without(daemons, victim);
  const [before, throughout] = await Promise.all([victim.subscribe(), witness.subscribe()]);
  origin.set('/', '1');
  await told(before, 'n', ['0 > 1']);
  before.running.child.kill('SIGKILL');

  origin.set('/', '2');
  await told(throughout, 'n', ['0 > 1', '1 > 2']);
  await victim.kill();
  origin.set('/', '3');
  await told(throughout, 'n', ['0 > 1', '1 > 2', '2 > 3']);

  const after = await other.subscribe(['--from', before.notifications[0].cursor]);
  origin.set('/', '4');
  await told(after, 'n', ['1 > 2', '2 > 3', '3 > 4']);
  await eventually(() => {
    const pieced = [...before.notifications, ...after.notifications];
    expect(idsOf(pieced)).toEqual(idsOf(throughout.notifications));
  });
});

test('a peer alone keeps its CQs and baselines over restarts, and sends nothing twice', async () => {
  const origin = await startOrigin({ '/': 'one' });
  const hook = await startReceiver();
  const peer = await startDaemon();
  const subscriber = await peer.subscribe();
  const changes = ({ notifications }) => notifications.map((n) => `${n.previous} > ${n.value}`);

  const cq = { name: 'page', source: origin.url(), every: '100ms', notify: [hook.url] };
  const [posted] = await peer.post(cq);
  await origin.polled('/');
  origin.set('/', 'two');
  await eventually(async () => {
    expect((await peer.show('page')).deliveries).toMatchObject([{ state: 'delivered' }]);
  });

  await peer.restart();
  await origin.polled('/', 5);
  expect(await peer.post(cq)).toMatchObject([{ id: posted.id, outcome: 'unchanged' }]);

  // Only a stored baseline can show a change that was made while the peer was down.
  await peer.kill();
  origin.set('/', 'three');
  await peer.start();
  await eventually(() => {
    expect(changes(hook)).toContain('two > three');
    expect(changes(subscriber)).toContain('two > three');
  });
  await origin.polled('/', 5);

  expect(changes(hook)).toEqual(['one > two', 'two > three']);
  expect(changes(subscriber)).toEqual(['one > two', 'two > three']);
});

test('watch needs no peer and no --allow-net, and leaves no file', async () => {
  const origin = await startOrigin({ '/': '<b>49</b>' });
  const home = scratchFolder();
  const env = { HOME: home, XDG_DATA_HOME: home, TMPDIR: home };
  const args = ['watch', origin.url(), '--item', 'css:b', '--every', '100ms', '--json'];
  const running = launch(args, { env });

  await printed(running, () => running.stderr.includes('First reading: 49'));
  origin.set('/', '<b>42</b>');
  await printed(running, () => running.stdout.includes('\n'));
  running.child.kill('SIGINT');

  expect(await running.exited).toBe(0);
  expect(jsonLines(running.stdout)).toMatchObject([{ kind: 'fired', previous: '49', value: '42' }]);
  expect(readdirSync(home)).toEqual([]);
});

test('watch ends with its stop condition, once its targets have been told', async () => {
  const origin = await startOrigin({ '/': '42' });
  const hook = await startReceiver();
  const args = ['--when', '< 45', '--stop', '1 notifications', '--notify', hook.url];
  const running = launch(['watch', origin.url(), ...args]);

  expect(await running.exited).toBe(0);
  expect(running.stdout).toMatch(/fired .* 42\n.*stopped/);
  expect(hook.notifications).toMatchObject([{ kind: 'fired' }, { kind: 'stopped' }]);
});
