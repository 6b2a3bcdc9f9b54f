// An executor runs a CQ under one epoch, and catches up with the list before it runs under another.
import { expect, test } from 'vitest';
import { entryOf } from '../../../src/replication/entry.ts';
import { cqKind } from '../../../src/replication/kinds/cq-entry.ts';
import { HOOK, SECOND, SHOP, simulate, told } from '../../support/simulation.ts';

test('an executor that is appointed anew does not repeat what another did in between', async () => {
  const world = await simulate(3);
  const executor = world.hostOf((await world.post({ when: '> 10', notify: [HOOK] })).executor);
  const others = world.hosts.filter((host) => host !== executor);
  const { key } = await world.show();
  const storeOf = (host) => host.peer.roles.store;
  const merge = (host, cq) => storeOf(host).merge([entryOf(cqKind, key, cq)]);
  const cq = storeOf(executor).get(cqKind, key);
  const { epoch, progress } = cq.state;

  // Another peer ran it under the next epoch, and fired. Then an owner that missed this gave it back.
  const fired = { ...progress, fired: 1, trigger: { ...progress.trigger, isActive: true } };
  const state = { ...cq.state, epoch: epoch + 1, term: 'between', progress: fired };
  const appointment = { epoch: epoch + 2, executor: executor.id };
  await world.finish(
    Promise.all([
      ...others.map((host) => merge(host, { ...cq, appointment, state })),
      merge(executor, { ...cq, appointment }),
    ]),
  );
  world.pages.set(SHOP, { price: 11 });
  await world.run(3 * SECOND);
  expect(world.delivered).toEqual([]);

  await world.serve([10]);
  expect(told(world.delivered)).toEqual(['cleared 10']);
  expect(storeOf(others[0]).get(cqKind, key).state.epoch).toBe(epoch + 2);
});
