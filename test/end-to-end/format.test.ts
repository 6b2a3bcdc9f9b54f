// Today's code opens what an earlier release wrote (`npm run fixture`), and refuses a later format.
import { mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { peercq, scratchFolder } from '../support/command.ts';
import { eventually, loopbackFlags, startDaemon, startOrigin } from '../support/daemon.ts';

const FIXTURE = new URL('fixtures/format-1/', import.meta.url);
const facts = JSON.parse(readFileSync(new URL('facts.json', FIXTURE), 'utf8'));
const store = readdirSync(FIXTURE)
  .filter((name) => name.endsWith('.gz'))
  .map((name) => [
    join('store', name.slice(0, -3)),
    gunzipSync(readFileSync(new URL(name, FIXTURE))),
  ]);

function copyOfFixture(format) {
  const data = scratchFolder();
  mkdirSync(join(data, 'store'));
  writeFileSync(join(data, 'format'), `${format}\n`);
  for (const [path, bytes] of store) writeFileSync(join(data, path), bytes);
  return data;
}

/** Notifications expire, so the peer's clock reads an hour after the fixture was written. */
function anHourLater() {
  const shiftMs = facts.writtenAt + 3_600_000 - Date.now();
  const module = `const { now } = Date; Date.now = () => now() + ${shiftMs};`;
  return { NODE_OPTIONS: `--import=data:text/javascript,${encodeURIComponent(module)}` };
}

test('format 1 keeps its identity, baselines, undelivered notification and ended CQ', async () => {
  const delivered = [];
  const hook = ({ headers }, response) => {
    delivered.push(headers['webhook-id']);
    response.end();
  };
  const pages = { '/text': 'two', '/price': '110', '/list.json': '["b", "a"]', '/hook': hook };
  const site = await startOrigin(pages, facts.site);
  const peer = await startDaemon({ data: copyOfFixture(1), env: anHourLater() });
  const subscriber = await peer.subscribe(['--from', 'start']);

  expect(peer.id).toBe(facts.peer);
  await eventually(() => expect(delivered).toEqual([facts.undelivered.id]));
  await eventually(() => expect(subscriber.notifications).toHaveLength(3));
  await site.polled('/text');

  const [old, ...fresh] = subscriber.notifications;
  expect(old).toEqual(facts.undelivered);
  expect(fresh.sort((a, b) => a.name.localeCompare(b.name))).toMatchObject([
    { cq: facts.ids.list, kind: 'fired', value: ['b'] },
    { cq: facts.ids.price, kind: 'fired', value: '110', previous: '100' },
  ]);
  expect(await peer.json(['list', '--all'])).toMatchObject(
    Object.entries(facts.ids).map(([name, id]) => ({
      name,
      id,
      status: name === 'ended' ? 'stopped' : 'ok',
    })),
  );
});

test('a newer format is refused in one sentence, and left as it was', async () => {
  const data = copyOfFixture(2);
  const { code, stderr } = await peercq(['start', '--data', data, ...loopbackFlags]);

  expect([code, stderr]).toEqual([
    1,
    expect.stringMatching(/^peercq: .* is in format 2, .*upgrade peercq.*\n$/),
  ]);
  expect(readdirSync(data, { recursive: true }).sort()).toEqual([
    'format',
    'store',
    ...store.map(([path]) => path).sort(),
  ]);
  for (const [path, bytes] of store) expect(readFileSync(join(data, path))).toEqual(bytes);
});
