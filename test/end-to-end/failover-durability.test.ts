// What was acknowledged outlasts the loss of most peers or of all, and what was ended stays ended.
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
  told,
  without,
} from '../support/failover.ts';

const killAll = (daemons) => Promise.all(daemons.map((daemon) => daemon.kill()));
const namesOn = async (daemon) => (await daemon.json(['list'])).map(({ name }) => name);

test('a CQ runs when four of five peers are killed as soon as it is posted', async () => {
  const origin = await startOrigin({ '/': '0' });
  const hook = await startReceiver();
  const daemons = await startOverlay(5);

  const cq = { name: 'n', source: origin.url(), every: '200ms', notify: [hook.url] };
  const [{ id, owner, executor, replicas }] = await daemons[0].post(cq);
  const survivor = daemons.slice(1).find((daemon) => ![owner, executor].includes(daemon.id));
  await killAll(without(daemons, survivor));
  expect(replicas).toHaveLength(5);

  await soleExecutor([survivor]);
  await origin.polled('/');
  origin.set('/', '1');
  await delivered(hook, 'n', ['0 > 1']);
  expect(await survivor.json(['list'])).toMatchObject([{ id, executor: survivor.id }]);
});

test('CQs, baselines and undelivered notifications outlast killing every peer', async () => {
  const origin = await startOrigin({ '/count': '0', '/price': '100', '/quiet': 'same' });
  const hook = await startReceiver();
  const daemons = await startOverlay(5);
  const subscriber = await daemons[0].subscribe();

  const common = { every: '200ms', notify: [hook.url] };
  const posted = await daemons[0].post([
    { ...common, name: 'count', source: origin.url('/count') },
    { ...common, name: 'price', source: origin.url('/price'), when: 'increases by 10' },
    { ...common, name: 'quiet', source: origin.url('/quiet') },
  ]);
  for (const { name } of posted) await baselineSet(daemons[0], name);

  await hook.down();
  origin.set('/price', '106');
  origin.set('/count', '1');
  await origin.polled('/price');
  await told(subscriber, 'count', ['0 > 1']);
  const [undelivered] = subscriber.notifications;

  await killAll(daemons);
  // Only the stored baseline of 100 makes this a rise of 10.
  origin.set('/price', '111');
  origin.set('/count', '2');
  await hook.up();
  await Promise.all(daemons.map((daemon) => daemon.start()));

  await delivered(hook, 'count', ['0 > 1', '1 > 2']);
  await delivered(hook, 'price', ['100 > 111']);
  expect(idsOf(hook.notifications)).toContain(undelivered.id);
  await told(subscriber, 'count', ['0 > 1', '1 > 2']);

  await agreeOnMembers(daemons);
  for (const daemon of daemons) expect(idsOf(await daemon.json(['list']))).toEqual(idsOf(posted));
  await origin.polled('/quiet');
  expect(firstArrivals(hook.notifications)).toHaveLength(3);
});

test('a CQ that ended while its executor was down stays ended', async () => {
  const origin = await startOrigin({ '/ended': '0', '/kept': '0' });
  const hook = await startReceiver();
  const daemons = await startOverlay(3);
  const cq = (name) => ({
    name,
    source: origin.url(`/${name}`),
    every: '200ms',
    notify: [hook.url],
  });
  await daemons[0].post(cq('ended'));
  await baselineSet(daemons[0], 'ended');

  const absent = await soleExecutor(daemons);
  const others = without(daemons, absent);
  await absent.kill();
  await others[0].json(['terminate', 'ended']);
  await others[0].post(cq('kept'));
  await origin.polled('/kept');
  origin.set('/ended', '1');

  await absent.start();
  await agreeOnMembers(daemons);
  await eventually(async () => {
    const statuses = await statusesOf(daemons);
    expect(new Set(statuses.map(({ entries }) => entries)).size).toBe(1);
  });
  for (const daemon of daemons) expect(await namesOn(daemon)).toEqual(['kept']);

  // Alone, it can only go by what it has stored since.
  await killAll(others);
  await agreeOnMembers([absent]);
  const requests = origin.count('/ended');
  await origin.polled('/kept', 10);
  expect(origin.count('/ended')).toBe(requests);
  expect(await namesOn(absent)).toEqual(['kept']);
  expect(hook.notifications).toEqual([]);
});
