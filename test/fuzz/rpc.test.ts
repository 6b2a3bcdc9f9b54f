import { expect, it } from 'vitest';
import { VirtualProcess } from '../../sim/world/virtual-process.ts';
import { canonicalJson } from '../../src/runtime/hash.ts';
import { HOOK, MINUTE, SECOND, simulate, watch } from '../support/simulation.ts';
import { Findings, SCALE, SEED, TIMEOUT_MS } from './fuzz.ts';
import { Mutator } from './mutator.ts';

const REQUESTS_PER_ROUND = 300;

/** Three peers that have been through a little of everything, and the requests that this took. */
async function startWorld() {
  const world = await simulate(0, { rf: 1 });
  const samples = new Map();
  world.simulation.network.intercept = (message) => {
    const known = samples.get(message.method) ?? new Set();
    samples.set(message.method, known.add(JSON.stringify(message)));
  };

  for (const _ of [1, 2]) await world.join();
  for (const host of world.hosts) await world.subscribe({}, host.peer);
  for (const name of ['price', 'a', 'b', 'c', 'ended']) await world.post({ name, notify: [HOOK] });
  await world.serve([11, 12]);
  await world.finish(world.peer.terminate(['ended']));
  await world.join();
  world.hosts[1].kill();
  await world.serve([13]);
  await world.start(world.hosts[1]);
  for (const { peer } of world.hosts) await world.list({}, peer);
  await world.finish(world.peer.survey());
  await world.finish(world.peer.tryOut(watch()));

  // A source that does not answer has the executor ask another peer to try.
  world.pages.clear();
  await world.run(15 * SECOND);
  await world.serve([13]);
  await world.run(MINUTE);

  world.simulation.network.intercept = () => undefined;
  return { world, samples };
}

/** Gives a function that asks a host as another member would, and resolves with the answer. */
function askerIn({ simulation: { network, timeline } }) {
  const transport = network.attach('asker', new VirtualProcess(timeline, { skewMs: 0 }));
  return ({ id }, request) =>
    timeline.finish(
      transport.request({ peer: id, addresses: [] }, request, { timeoutMs: 3 * MINUTE }),
    );
}

const entriesIn = ({ hosts }) => hosts.flatMap(({ disk }) => [...disk.tables.entries.values()]);

/**
 * What the overlay holds. Who holds it is left out, since a peer that is asked for a log first
 * fetches a copy; and so are histories, which go on growing by themselves.
 */
const contentsOf = (world) =>
  new Set(
    entriesIn(world)
      .filter(({ kind }) => kind !== 'history')
      .map((entry) => canonicalJson(entry)),
  );

const definitionsIn = (world) =>
  new Set(entriesIn(world).flatMap(({ value }) => value?.signed?.terms ?? []));

function damagedRequest(mutator, samples) {
  const request = JSON.parse(mutator.pick([...mutator.pick([...samples.values()])]));
  const to = { peer: 'nobody', addresses: [] };
  const damaged =
    mutator.below(10) === 0
      ? mutator.damageData({ ...request, forward: { to, timeoutMs: SECOND } })
      : { ...request, body: mutator.damageData(request.body) };
  return JSON.parse(JSON.stringify(damaged));
}

it('a peer answers any damaged request, and one that it refuses changes nothing', {
  timeout: TIMEOUT_MS,
}, async () => {
  const mutator = new Mutator(SEED);
  const findings = new Findings();

  for (let round = 0; round < SCALE; round++) {
    const { world, samples } = await startWorld();
    const [ask, definitions] = [askerIn(world), definitionsIn(world)];
    const refused = [];
    let request = null;
    world.simulation.onFault = (_host, error) => findings.add(error, request);

    for (let count = 0; count < REQUESTS_PER_ROUND; count++) {
      request = damagedRequest(mutator, samples);
      const index = mutator.below(world.hosts.length);
      const answer = await ask(world.hosts[index], request).catch((error) =>
        findings.add(error, request),
      );
      if (['refused', 'invalid'].includes(answer?.error?.code)) refused.push({ index, request });
    }

    // What was accepted may lie on a disk, so it must not trouble a restart.
    request = 'the restart';
    for (const host of world.hosts) host.kill();
    for (const host of world.hosts) await world.start(host);
    await world.run(20 * SECOND);
    await world.list({});
    expect([...definitionsIn(world)].filter((terms) => !definitions.has(terms))).toEqual([]);

    const { world: twin } = await startWorld();
    const [askTwin, contents] = [askerIn(twin), contentsOf(twin)];
    for (const { index, request } of refused) await askTwin(twin.hosts[index], request);
    await twin.run(SECOND);

    expect(contentsOf(twin)).toEqual(contents);
    expect(definitions.size).toBeGreaterThan(0);
    expect(refused.length).toBeGreaterThan(REQUESTS_PER_ROUND / 10);
    expect(refused.length).toBeLessThan(REQUESTS_PER_ROUND * 0.9);
  }
  findings.expectNone();
});
