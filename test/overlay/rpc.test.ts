// Typed requests: everything that arrives is validated, and nothing waits on a suspect.
import { expect, test } from 'vitest';
import { z } from 'zod';
import { CALM_LAN } from '../../sim/world/simulation.ts';
import { VirtualNetwork } from '../../sim/world/virtual-network.ts';
import { VirtualProcess } from '../../sim/world/virtual-process.ts';
import { method, Rpc } from '../../src/overlay/rpc.ts';
import { PeercqError } from '../../src/runtime/errors.ts';
import { simulate, told, virtualTasks } from '../support/simulation.ts';

const DOUBLE = method({ name: 'double', request: z.number(), reply: z.number() });
const SERVER = { peer: 'server', addresses: [] };

function setUp(handler) {
  const { timeline, tasks, errors } = virtualTasks();
  const network = new VirtualNetwork(timeline, tasks.random, CALM_LAN);
  const [client] = ['client', 'server', 'helper'].map((peer) => {
    const rpc = new Rpc(network.attach(peer, tasks.clock), tasks.log, 10_000);
    rpc.handle(DOUBLE, handler);
    rpc.listen();
    return rpc;
  });

  const call = (number) => timeline.finish(client.call(SERVER, DOUBLE, number));
  return { timeline, tasks, network, errors, client, call };
}

test('a malformed answer is refused', async () => {
  await expect(setUp(() => 'four').call(2)).rejects.toThrow('malformed "double"');
});

test("a handler's refusal keeps its code, and only a fault is logged", async () => {
  const { call, errors } = setUp((number) => {
    throw number === 1 ? new PeercqError('storage', 'Full.') : new TypeError('A bug.');
  });

  await expect(call(1)).rejects.toMatchObject({ code: 'storage', message: 'Full.' });
  await expect(call(2)).rejects.toMatchObject({ code: 'unavailable' });
  expect(errors).toEqual(['A bug.']);
});

test('a detour carries requests round a broken link', async () => {
  const { network, client, call } = setUp((number) => 2 * number);
  network.isCut = (from, to) => from === 'client' && to === 'server';
  await expect(call(2)).rejects.toMatchObject({ code: 'unavailable' });

  client.setDetour('server', { peer: 'helper', addresses: [] });
  expect(await call(2)).toBe(4);
});

test('a request ends as soon as its peer is given up', async () => {
  const { timeline, tasks, client, call } = setUp(() => new Promise(() => {}));
  tasks.after(100, () => client.abandon('server'));

  await expect(call(2)).rejects.toThrow('has stopped answering');
  expect(timeline.now).toBe(100);
});

test('a whole peer refuses malformed messages of every method, and carries on', async () => {
  const world = await simulate(3);
  const { network, timeline } = world.simulation;
  const methods = new Set(['no-such-method']);
  network.intercept = ({ method }) => void methods.add(method);

  const received = await world.subscribe();
  for (const { peer } of world.hosts) await world.post({}, peer);
  await world.serve([11]);
  const sender = network.attach('sender', new VirtualProcess(timeline, { skewMs: 0 }));
  const bodies = [undefined, null, 7, 'text', { key: 7, log: 'x' }, [null], [{ key: '../x' }]];
  const messages = [...methods].flatMap((method) => bodies.map((body) => ({ method, body })));
  expect(methods.size).toBeGreaterThan(8);

  network.intercept = () => undefined;
  for (const message of [...bodies, ...messages]) {
    const asking = sender.request({ peer: world.peer.id }, message, { timeoutMs: 1_000 });
    expect((await world.finish(asking)).error?.code, JSON.stringify(message)).toBe('refused');
  }
  await world.serve([12]);
  expect(told(received)).toEqual(['fired 11', 'fired 12']);
});
