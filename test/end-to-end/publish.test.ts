// `publish`, its route, and what the commands show of a stream CQ.
import { writeFileSync } from 'node:fs';
import { request } from 'node:http';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { connect } from '../../nodes/library/index.ts';
import { origin } from '../sources/origins.ts';
import { callerOf } from '../support/api.ts';
import { launch, peercq, scratchFolder } from '../support/command.ts';
import { eventually, printed, startDaemon, startOrigin } from '../support/daemon.ts';

/** A daemon whose CQ passes on each row of the stream `s`. */
async function startEcho() {
  const daemon = await startDaemon();
  await daemon.post({ name: 'echo', streams: { s: 'stream:s' }, sql: 'SELECT * FROM s' });
  const subscriber = await daemon.subscribe();
  const rows = () => subscriber.notifications.flatMap((one) => one.rows);
  return { daemon, echoed: (expected) => eventually(() => expect(rows()).toEqual(expected)) };
}

function file(content) {
  const path = join(scratchFolder(), 'rows');
  writeFileSync(path, content);
  return path;
}

test('publish reads files as people save them, and reports a malformed row by its line', async () => {
  const { daemon, echoed } = await startEcho();
  const saved = Buffer.from(
    '\ufeffat;amount\r\n14.02.2024 10:00;1.299,50\r\n13.02.2024 09:00;7,25\r\n',
    'utf16le',
  );
  expect(await daemon.json(['publish', 's', file(saved), '--time', 'at'])).toEqual([
    { stream: 's', rows: 2, skipped: 0 },
  ]);

  const input = `{"n":1}\n{"n":\n{"n":"${'x'.repeat(300_000)}"}\n{"n":4}\n`;
  const { code, stdout, stderr } = await daemon.run(['publish', 'stream:s'], { input });
  expect([code, stdout]).toEqual([0, 'Published 2 rows to s, and skipped 2.\n']);
  expect(stderr).toMatch(/line 2 was skipped.*not valid JSON.*\n.*line 3 was skipped.*256KB/);

  expect(await daemon.run(['publish', 's', file('[{"n":5},\n{"n":')])).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/line 2: .*cut short/),
  });
  expect(await daemon.run(['publish', 'a b'], { input })).toMatchObject({ code: 2 });

  await echoed([
    { at: '2024-02-13T09:00:00.000Z', amount: 7.25 },
    { at: '2024-02-14T10:00:00.000Z', amount: 1299.5 },
    { n: 1 },
    { n: 4 },
  ]);
});

test('a line from a slow pipe goes out at once, and only once if its answer is lost', async () => {
  const { daemon, echoed } = await startEcho();
  const { token } = await callerOf(daemon);
  const between = await origin((incoming, response) => {
    const { method, url: path, headers, body } = between.requests.at(-1);
    const isLost = method === 'POST' && between.requests.length === 2;
    request(daemon.api, { method, path, headers }, (answer) =>
      isLost ? incoming.socket.destroy() : answer.pipe(response.writeHead(answer.statusCode)),
    ).end(body);
  });

  const running = launch(['publish', 's', '--api', between.url], {
    input: null,
    env: { PEERCQ_TOKEN: token },
  });
  running.child.stdin.write('n,word\n1,one\n');
  await echoed([{ n: 1, word: 'one' }]);
  running.child.stdin.end('2,two\n');

  expect(await running.exited).toBe(0);
  expect(between.requests.filter(({ body }) => body.includes('one'))).toHaveLength(2);
  await echoed([
    { n: 1, word: 'one' },
    { n: 2, word: 'two' },
  ]);
});

test('the route takes each format, whatever its declared type, and the library takes objects', async () => {
  const { daemon, echoed } = await startEcho();
  const call = await callerOf(daemon);
  const send = (body, type, headers = {}) =>
    call('POST', '/v1/streams/s', { body, headers: { 'content-type': type, ...headers } });

  await send('{"n": 1,\n "m": null}', 'application/json');
  await send('n\n2\n', 'text/csv');
  for (const _ of [1, 2]) await send('[{"n":3}]', 'application/json', { 'idempotency-key': 'k' });
  expect((await send('{"n":4}\nnone\n', 'application/x-www-form-urlencoded')).body).toEqual({
    rows: 1,
    skipped: 1,
    problems: [{ line: 2, reason: expect.stringContaining('not valid JSON') }],
  });

  const refusals = [
    send('[{"n":0},{', 'application/json'),
    send('{n:0}', 'application/json'),
    call('POST', '/v1/streams/a%20b', { body: { n: 0 } }),
    call('POST', '/v1/streams/s', { body: { n: 0 }, token: 'wrong' }),
  ];
  expect((await Promise.all(refusals)).map(({ status }) => status)).toEqual([400, 400, 400, 401]);

  const library = await connect({ data: daemon.data });
  await expect(library.publish('s', [{ n: 0 }, 7])).rejects.toThrow(/Row 2: .*not a JSON object/);
  expect(await library.publish('s', [{ n: new Date(0) }])).toEqual({ rows: 1 });
  await echoed([
    { n: 1, m: null },
    { n: 2 },
    { n: 3 },
    { n: 4 },
    { n: '1970-01-01T00:00:00.000Z' },
  ]);
});

test('list, show, explain and subscribe describe a stream CQ for people', async () => {
  const [daemon, site] = [await startDaemon(), await startOrigin({ '/': '42' })];
  await daemon.post([
    { name: 'big', streams: { s: 'stream:s' }, sql: 'SELECT id, amuont\nFROM s\nWHERE id > 1' },
    { name: 'answer', source: site.url(), when: '> 100' },
  ]);
  const subscriber = launch(['subscribe', '--data', daemon.data]);
  await printed(subscriber, () => subscriber.stderr.includes('subscribed'));
  await daemon.json(['publish', 's'], { input: 'id,amount\n1,5\n2,6\n' });
  await printed(subscriber, () => subscriber.stdout.includes('amuont'));

  expect(subscriber.stdout).toMatch(/rows +big +1 row\n +id=2 +amuont=NULL\n/);
  expect((await daemon.run(['list'])).stdout).toMatch(/big +ok .*\(SELECT id, amuont FROM s WHERE/);
  expect((await daemon.run(['show', 'big'])).stdout).toMatch(
    /2 in, 1 out, 0 late\nsql +SELECT id, amuont\n +FROM s\n.*\nstreams +s: stream:s\n/,
  );
  expect(await daemon.run(['explain', 'big'])).toMatchObject({
    stdout: expect.stringMatching(/filter .*\(1 rows\).*2 rows in, 1 out/s),
    stderr: expect.stringContaining('Did you mean amount?'),
  });
  expect((await daemon.run(['explain', 'answer'])).stdout).toMatch(/fire +when > 100/);
  expect(await daemon.run(['explain', 'nothing'])).toMatchObject({ code: 1 });
});

test('publish fails at once when no peer is running', async () => {
  expect(
    await peercq(['publish', 's', '--data', scratchFolder()], { input: '{"n":1}' }),
  ).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('No peer is running'),
  });
});
