// What a newer peercq wrote, and this one cannot read, holds up nothing else.
import { expect, test } from 'vitest';
import { sign, specOf } from '../../src/cq/signing/signed-definition.ts';
import { entryOf } from '../../src/replication/entry.ts';
import { wordsKind } from '../replication/holders.ts';
import { SECOND, simulate, told } from '../support/simulation.ts';

/** Two CQs in one bucket, of which `newer` has been given a field that this version lacks. */
async function withUnreadableCq() {
  const world = await simulate(3);
  await world.post();
  await world.post({ name: 'newer' });

  const { catalogue, installer } = world.peer.roles;
  const [listed] = await world.finish(catalogue.resolve(['newer']));
  const { place } = listed.statement;
  const terms = specOf(listed.statement);
  const definition = { ...terms.definition, novelty: true };
  const statement = sign(world.account, 2, place, { ...terms, definition });

  const held = await world.finish(installer.read([place]));
  await world.finish(installer.install([{ listed: { ...listed, statement } }], held));
  return world;
}

test('the CQs beside one that cannot be read still fail over', async () => {
  const world = await withUnreadableCq();
  const [executor] = await world.pollersOf();
  executor.kill();
  await world.run(10 * SECOND);

  await world.serve([11]);
  expect(told(await world.inbox())).toEqual(['fired 11']);
});

test('a CQ that cannot be read is listed as failing, and can be terminated', async () => {
  const world = await withUnreadableCq();
  expect(await world.list()).toMatchObject([
    { name: 'newer', status: 'failing', reason: expect.stringMatching('newer peercq') },
    { name: 'price', status: 'ok' },
  ]);

  await world.finish(world.peer.terminate(['newer']));
  expect(await world.list()).toHaveLength(1);
});

test('an entry of an unknown kind does not stop the repair of those beside it', async () => {
  const world = await simulate(0);
  const { kinds } = world.simulation;
  world.simulation.kinds = [...kinds, wordsKind];
  const newer = await world.join();
  await world.post();
  const { key } = await world.finish(newer.peer.show('price'));
  await world.finish(newer.peer.roles.store.merge([entryOf(wordsKind, `${key}/novelty`, [])]));

  world.simulation.kinds = kinds;
  await world.join();
  await world.run(20 * SECOND);
  newer.kill();
  await world.run(10 * SECOND);

  await world.serve([11]);
  expect(told(await world.inbox())).toEqual(['fired 11']);
});

test('a notification of an unknown kind does not end a subscription', async () => {
  const world = await simulate(1);
  await world.post();
  const novelty = { id: 'n', cq: 'cq', name: 'newer', kind: 'novelty', time: '' };
  await world.finish(world.peer.roles.inbox.append(world.account.id, [novelty]));

  await world.serve([11]);
  expect(told(await world.inbox()).at(-1)).toBe('fired 11');
});
