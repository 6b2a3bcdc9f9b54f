// Writes a small data directory with today's code, for test/end-to-end/format.test.ts to open.
// Run it with `npm run fixture`. Once a format is released, its fixture must stay as it is.
import { once } from 'node:events';
import { mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { gzipSync } from 'node:zlib';
import { createPeer } from '../nodes/library/index.ts';

/** The CQs hold this address for good, so it is one that nothing else is likely to have. */
const SITE = { host: '127.80.67.1', port: 18_765 };
const url = (path: string): string => `http://${SITE.host}:${SITE.port}${path}`;

const pages: Record<string, string> = { '/text': 'one', '/price': '100', '/list.json': '["a"]' };
let refusals = 0;
const site = createServer(({ url: path = '' }, response) => {
  if (path === '/hook') refusals++;
  response.writeHead(path in pages ? 200 : 503).end(pages[path]);
});
await once(site.listen(SITE), 'listening');

async function until(isDone: () => Promise<boolean> | boolean): Promise<void> {
  const signal = AbortSignal.timeout(60_000);
  while (!(await isDone())) await setTimeout(50, undefined, { signal });
}

const data = mkdtempSync(join(tmpdir(), 'peercq-fixture-'));
const peer = createPeer({ data, name: 'fixture', listen: 'none', allowNet: [SITE.host] });

try {
  const id = await peer.join();
  const every = '200ms';
  const cqs = await peer.post([
    { name: 'ended', source: url('/text'), every },
    { name: 'list', source: url('/list.json'), item: 'json:$[*]', when: 'new items', every },
    { name: 'price', source: url('/price'), when: 'increases by 10%', every },
    { name: 'text', source: url('/text'), notify: url('/hook'), every },
  ]);
  await until(async () => (await peer.list()).every(({ status }) => status === 'ok'));
  await peer.terminate('ended');

  const notifications = (await peer.subscribe())[Symbol.asyncIterator]();
  pages['/text'] = 'two';
  const { value: undelivered } = await notifications.next();
  await until(() => refusals > 0);
  await peer.stop();

  const format = Number(readFileSync(join(data, 'format'), 'utf8'));
  const folder = `test/end-to-end/fixtures/format-${format}`;
  const ids = Object.fromEntries(cqs.map(({ name, id }) => [name, id]));
  const facts = { writtenAt: Date.now(), site: SITE, peer: id, ids, undelivered };

  rmSync(folder, { recursive: true, force: true });
  mkdirSync(folder, { recursive: true });
  for (const name of readdirSync(join(data, 'store'))) {
    if (name.startsWith('LO')) continue;
    writeFileSync(join(folder, `${name}.gz`), gzipSync(readFileSync(join(data, 'store', name))));
  }
  writeFileSync(join(folder, 'facts.json'), `${JSON.stringify(facts, undefined, 2)}\n`);
  console.log(`Wrote ${folder}.`);
} finally {
  await peer.stop();
  site.close();
  rmSync(data, { recursive: true });
}
