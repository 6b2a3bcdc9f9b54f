// `peercq run` on sources that push their rows.
import { expect, test } from 'vitest';
import { jsonLines, launch, peercq } from '../../../support/command.ts';
import { printed, startOrigin } from '../../../support/daemon.ts';
import { LIVE_SERVERS, startBroker } from '../../../support/live-servers.ts';
import { closedPort } from '../../../support/ports.ts';

async function connected(args) {
  const running = launch(['run', ...args, '--json']);
  await printed(running, () => running.stderr.includes('is connected'));
  return running;
}

test.each(LIVE_SERVERS)('looks up rows of %s in a file, until its LIMIT', async (_name, start) => {
  const [server, site] = [
    await start(),
    await startOrigin({ '/rooms': 'id,room\n1,attic\n2,shed\n' }),
  ];
  const running = await connected([
    'SELECT r.room, s.t FROM s [NOW] JOIN rooms [LATEST BY id] r ON s.id = r.id LIMIT 2',
    ...['--stream', `s=${server.url}`, '--stream', `rooms=${site.url('/rooms')}`],
  ]);

  for (const text of ['{"id":2,"t":9}', '{"id":', '{"id":1,"t":21}']) await server.send(text);
  expect(await running.exited).toBe(0);
  expect(jsonLines(running.stdout)).toEqual([
    { room: 'shed', t: 9 },
    { room: 'attic', t: 21 },
  ]);
  expect(running.stderr).toContain('a row was skipped');
});

test('outlasts a lost connection, and emits the open window on Ctrl-C', async () => {
  const broker = await startBroker();
  const running = await connected([
    'SELECT count(*) AS n FROM s [RANGE 1s SLIDE 1s]',
    '--stream',
    `s=${broker.url}`,
    '--time',
    'ts',
  ]);

  broker.drop();
  await printed(running, () => running.stderr.includes('Rows may be missing'));
  await broker.send('[{"ts":1},{"ts":2},{"ts":1001}]');
  await printed(running, () => running.stdout !== '');
  running.child.kill('SIGINT');

  expect(await running.exited).toBe(0);
  expect(jsonLines(running.stdout)).toEqual([{ n: 2 }, { n: 1 }]);
});

test('fails if the source cannot be reached to begin with', async () => {
  const stream = `s=ws://127.0.0.1:${await closedPort()}/`;
  expect(await peercq(['run', 'SELECT * FROM s', '--stream', stream])).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('refused the connection'),
  });
});
