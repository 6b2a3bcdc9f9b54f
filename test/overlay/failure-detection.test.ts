// Alive, suspect and dead, as running peers come to see one another.
import { expect, test } from 'vitest';
import { LOST_EXPECTED_MS } from '../../src/overlay/limits.ts';
import { MINUTE, SECOND, simulate } from '../support/simulation.ts';

const stateOf = (seen, seer) => seer.peer.peers().find(({ peer }) => peer === seen.id)?.state;
const seeAllAlive = (hosts) =>
  hosts.every((seer) => hosts.every((seen) => stateOf(seen, seer) === 'alive'));
const deaths = (world) => world.warnings.filter((warning) => warning.endsWith('is dead'));

test('a silent peer is first suspect, then dead to all, and alive again when it returns', async () => {
  const world = await simulate(5);
  const [victim, ...others] = world.hosts;
  victim.powerOff();

  await world.until(() => others.some((seer) => stateOf(victim, seer) === 'suspect'), 5 * SECOND);
  expect(deaths(world)).toEqual([]);
  await world.until(() => others.every((seer) => stateOf(victim, seer) === 'dead'), 8 * SECOND);
  expect(others[0].peer.status().problems).toContain(`Not answering: ${victim.name}.`);

  await world.start(victim);
  await world.until(() => seeAllAlive(world.hosts), 5 * SECOND);
});

test('a suspect that answers in time refutes, and is never dead', async () => {
  const world = await simulate(5);
  const [slow, ...others] = world.hosts;
  const { incarnation } = slow.peer.roles.overlay.self;

  slow.process.freeze();
  await world.until(() => others.some((seer) => stateOf(slow, seer) === 'suspect'));
  slow.process.thaw();
  await world.run(20 * SECOND);

  expect(seeAllAlive(world.hosts)).toBe(true);
  expect(slow.peer.roles.overlay.self.incarnation).toBeGreaterThan(incarnation);
  expect(deaths(world)).toEqual([]);
});

test('a peer that was paused in the middle of a suspicion convicts nobody', async () => {
  const world = await simulate(2);
  const [sleeper, other] = world.hosts;
  other.process.freeze();
  await world.until(() => stateOf(other, sleeper) === 'suspect');

  sleeper.process.freeze();
  await world.run(MINUTE);
  for (const host of world.hosts) host.process.thaw();
  await world.run(20 * SECOND);

  expect(deaths(world)).toEqual([]);
  expect(seeAllAlive(world.hosts)).toBe(true);
});

test('a broken link is routed around, for probes and for copies', async () => {
  const world = await simulate(4);
  const pair = world.hosts.slice(0, 2).map(({ id }) => id);
  world.simulation.network.isCut = (from, to) => pair.includes(from) && pair.includes(to);
  await world.run(MINUTE);

  const { replicas, warning } = await world.post();
  expect([replicas.length, warning]).toEqual([4, undefined]);
  expect(deaths(world)).toEqual([]);
});

test('losing one message in twenty kills nobody', async () => {
  const world = await simulate(5);
  world.simulation.network.conditions = { delayMs: [5, 100], loss: 0.05, duplication: 0.05 };
  await world.run(3 * MINUTE);

  expect(deaths(world)).toEqual([]);
});

test('a peer that stops is expected back for a week, and one that leaves is not', async () => {
  const world = await simulate(3);
  const [stayer, stopper, leaver] = world.hosts;
  await world.finish(leaver.peer.leave());
  leaver.kill();
  await world.finish(stopper.peer.stop());
  stopper.kill();

  expect([stateOf(stopper, stayer), stateOf(leaver, stayer)]).toEqual(['dead', undefined]);
  expect((await world.post()).warning).toMatch('Stored on 1 of the 2 peers');

  stayer.skewMs += LOST_EXPECTED_MS;
  expect((await world.post()).warning).toBeUndefined();
});

test('a peer that was off while another left learns of it', async () => {
  const world = await simulate(3);
  const [, absent, leaver] = world.hosts;
  absent.kill();
  await world.finish(leaver.peer.leave());
  leaver.kill();

  await world.start(absent);
  await world.run(10 * SECOND);
  expect(absent.peer.status().problems).toEqual([]);
});

test('a peer that lost its disk replaces its old self', async () => {
  const world = await simulate(3);
  const rebuilt = world.hosts[2];
  rebuilt.loseDisk();
  await world.run(15 * SECOND);

  await world.start(rebuilt);
  await world.run(15 * SECOND);
  expect(world.hosts.flatMap(({ peer }) => peer.status().problems)).toEqual([]);
});

test('the ring re-forms after every peer restarts with no invite', async () => {
  const world = await simulate(5);
  await world.run(SECOND);
  for (const host of world.hosts) host.powerOff();

  await world.finish(Promise.all(world.hosts.map((host) => host.start([]))));
  await world.until(() => seeAllAlive(world.hosts), 20 * SECOND);
});

test('a first start fails clearly if nobody in the invite answers', async () => {
  const world = await simulate(1);
  const [gone] = world.hosts;
  gone.powerOff();

  await expect(world.finish(world.newHost().start([gone]))).rejects.toThrow(
    'No peer in the invite answered.',
  );
});
