// Where real daemons run CQs: together for one source, by donation for many, and only with room.
import { expect, test } from 'vitest';
import { eventually, startDaemon, startOrigin, startOverlay } from '../support/daemon.ts';
import { statusesOf } from '../support/failover.ts';

const times = (count, make) => Array.from({ length: count }, (_, index) => make(index));
const sum = (numbers) => numbers.reduce((total, number) => total + number, 0);

const distinctSources = (origin, count, every) =>
  times(count, (index) => ({ name: `cq-${index}`, source: origin.url(`/?${index}`), every }));

/** Waits until the daemons run that many CQs between them, and gives the share of each. */
function sharesOf(daemons, total) {
  return eventually(async () => {
    const shares = (await statusesOf(daemons)).map(({ executing }) => executing);
    expect(sum(shares)).toBe(total);
    return shares;
  });
}

test('1,000 CQs over 10 items of one URL settle to one request for each check', async () => {
  // Every item is the number of the request, so a CQ's changes show how many fell between checks.
  const origin = await startOrigin({
    '/items.json': (_request, response) => {
      response.end(JSON.stringify(times(10, () => origin.count())));
    },
  });
  const daemons = await startOverlay(3);
  const subscriber = await daemons[0].subscribe();

  const cqs = times(1000, (index) => ({
    name: `cq-${index}`,
    source: origin.url('/items.json'),
    item: `json:$[${index % 10}]`,
    when: index === 0 ? 'changes' : `> ${1_000_000 + index}`,
    every: '500ms',
  }));
  // Posting through every peer at once lets each pick an executor before it hears of the others.
  await Promise.all(
    daemons.map((daemon, turn) => daemon.post(cqs.filter((_, index) => index % 3 === turn))),
  );
  await sharesOf(daemons, 1000);

  const checks = 20;
  const earlier = subscriber.notifications.length;
  await eventually(() => {
    const latest = subscriber.notifications.slice(earlier).slice(-checks);
    expect(latest).toHaveLength(checks);
    expect((latest.at(-1).value - latest[0].previous) / checks).toBeLessThanOrEqual(1.2);
  }, 180_000);

  const since = origin.count();
  await eventually(async () => {
    const listed = await daemons[1].json(['list']);
    expect(listed.filter(({ status, value }) => status === 'ok' && value > since)).toHaveLength(
      1000,
    );
  });
});

test('of 600 sources, the largest donor runs the most and the smallest the fewest', async () => {
  const origin = await startOrigin({ '/': 'same' });
  const daemons = await startOverlay(3, (index) => ({ flags: ['--donation', `${2 << index}`] }));

  await daemons[0].post(distinctSources(origin, 600, '10s'));
  // By the second reading of each source, the peers have measured their pings and loads.
  await eventually(() => expect(origin.count()).toBeGreaterThanOrEqual(1200));

  const [small, middle, large] = await sharesOf(daemons, 600);
  expect(small).toBeGreaterThan(0);
  expect(middle).toBeGreaterThan(small);
  expect(large).toBeGreaterThan(middle);
  expect(new Set(origin.requests.map(({ search }) => search)).size).toBe(600);
});

test('a peer that joins takes a share of the running CQs, with their baselines', async () => {
  const origin = await startOrigin({ '/': 'before' });
  const flags = ['--donation', '5'];
  const first = await startDaemon({ flags });
  const subscriber = await first.subscribe();
  await first.post(distinctSources(origin, 100, '2s'));
  await eventually(async () => {
    expect((await first.json(['list'])).filter(({ status }) => status === 'ok')).toHaveLength(100);
  });

  const second = await startDaemon({ flags, join: await first.invite() });
  await eventually(async () => {
    expect(Math.min(...(await sharesOf([first, second], 100)))).toBeGreaterThanOrEqual(20);
  }, 180_000);

  origin.set('/', 'after');
  await eventually(() => {
    const change = { kind: 'fired', previous: 'before', value: 'after' };
    expect(subscriber.notifications).toMatchObject(times(100, () => change));
  });
  expect(new Set(subscriber.notifications.map(({ name }) => name)).size).toBe(100);
});

test('a post for which no peer has room is refused whole, with the ways out', async () => {
  const origin = await startOrigin({ '/': 'same' });
  const [daemon] = await startOverlay(2, { flags: ['--donation', '1'] });

  // That is 2,500 fetches a second, and the two have pledged 1,000 each.
  const input = JSON.stringify(distinctSources(origin, 250, '100ms'));
  const { code, stdout, stderr } = await daemon.run(['post', '-f', '-', '--json'], { input });
  expect({ code, stdout }).toEqual({ code: 1, stdout: '' });
  expect(stderr).toMatch(/No peer can run "cq-\d+".* room.*less often.*--donation.*add a peer/);
  expect(await daemon.json(['list', '--all'])).toEqual([]);
  expect(origin.count()).toBe(0);

  expect(await daemon.post(distinctSources(origin, 250, '1h'))).toHaveLength(250);
});
