// The commands about CQs, against running peers.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { launch, scratchFolder } from '../support/command.ts';
import {
  eventually,
  printed,
  startDaemon,
  startOrigin,
  startOverlay,
  startReceiver,
} from '../support/daemon.ts';

const valuesOf = ({ notifications }) => notifications.map(({ value }) => value);

test('a bad definition exits 2 with its position, and a file with one installs none', async () => {
  const url = (await startOrigin()).url();
  const peer = await startDaemon({ allow: ['127.0.0.1/32'] });
  const file = (content) => {
    const path = join(scratchFolder(), 'cqs.yaml');
    writeFileSync(path, content);
    return ['-f', path];
  };
  const good = `- name: good\n  source: ${url}\n`;

  for (const [args, position] of [
    [['http://127.0.0.1:port/'], /URL, column \d+/],
    [[url, '--item', 'css:p[['], /--item, column \d+/],
    [[url, '--when', 'increases by lots'], /--when, column 14/],
    [file(`${good}- name: [bad\n`), /cqs\.yaml:\d+:\d+/],
    [file(`${good}- source: ${url}\n  when: increases by lots\n`), /cqs\.yaml:4:22/],
    [[...file(good), '--every', '1s'], /--every does not apply/],
    [[], /either a URL or -f/],
  ]) {
    const { code, stderr } = await peer.run(['post', ...args]);
    expect({ code, stderr }).toEqual({ code: 2, stderr: expect.stringMatching(position) });
  }

  const refused = await peer.run(['post', ...file(`${good}- source: http://127.0.0.2:9/\n`)]);
  expect(refused).toMatchObject({ code: 1, stderr: expect.stringContaining('--allow-net') });
  expect(await peer.json(['list', '--all'])).toEqual([]);
});

test('a paused CQ reads nothing, resumes with its baseline, and has a history', async () => {
  const origin = await startOrigin({ '/': '10', '/clock': 'tick' });
  const peer = await startDaemon();
  const subscriber = await peer.subscribe();
  await peer.post([
    { name: 'price', source: origin.url(), every: '100ms' },
    { name: 'clock', source: origin.url('/clock'), every: '100ms' },
  ]);
  await origin.polled('/');

  expect((await peer.run(['pause', 'price'])).stdout).toMatch(/^Paused price/);
  expect(await peer.show('price')).toMatchObject({ status: 'paused', value: '10' });
  const requests = origin.count('/');
  origin.set('/', '12');
  await origin.polled('/clock', 10);
  expect(origin.count('/')).toBe(requests);

  await peer.json(['resume', 'price']);
  await eventually(() => {
    expect(subscriber.notifications).toMatchObject([{ previous: '10', value: '12' }]);
  });
  const numbers = (await peer.json(['history', 'price'])).map(({ number }) => number);
  expect([...new Set(numbers)]).toEqual([10, 12]);

  const unknown = await peer.run(['pause', 'nothing']);
  expect(unknown).toMatchObject({ code: 1, stderr: expect.stringContaining('nothing') });
});

test('a cursor from one peer gives, on another, exactly what was missed', async () => {
  const origin = await startOrigin({ '/a': 'a0', '/b': 'b0' });
  const [one, other] = await startOverlay(2);
  await one.post(
    ['a', 'b'].map((name) => ({ name, source: origin.url(`/${name}`), every: '100ms' })),
  );
  await Promise.all([origin.polled('/a'), origin.polled('/b')]);

  const live = await one.subscribe();
  for (const value of ['a1', 'b1', 'a2']) {
    origin.set(`/${value[0]}`, value);
    await eventually(() => expect(valuesOf(live)).toContain(value));
  }

  const [resumed, whole, onlyB, fresh] = await Promise.all([
    other.subscribe(['--from', live.notifications[0].cursor]),
    other.subscribe(['--from', 'start']),
    other.subscribe(['b', '--from', 'start']),
    other.subscribe(),
  ]);
  origin.set('/b', 'b2');
  await eventually(() => {
    expect(valuesOf(resumed).toSorted()).toEqual(['a2', 'b1', 'b2']);
    expect(valuesOf(whole).toSorted()).toEqual(['a1', 'a2', 'b1', 'b2']);
    expect(valuesOf(onlyB)).toEqual(['b1', 'b2']);
    expect(valuesOf(fresh)).toEqual(['b2']);
  });

  expect((await other.run(['subscribe', '--from', 'yesterday'])).code).toBe(2);
  live.running.child.kill('SIGINT');
  expect(await live.running.exited).toBe(0);
});

test('secrets reach the source, but not show, list, notifications or the log', async () => {
  const origin = await startOrigin({ '/': { status: 500 } });
  const hook = await startReceiver();
  const peer = await startDaemon({ flags: ['--log-level', 'debug'] });
  const subscriber = await peer.subscribe();
  hook.status = 500;

  const cq = {
    name: 'guarded',
    source: origin.url(`/?k=\${KEY}`),
    headers: { authorization: 'Bearer hush-header' },
    every: '100ms',
    notify: [hook.url.replace('//', '//me:hush-password@')],
  };
  await peer.json(['post', '-f', '-'], { input: JSON.stringify(cq), env: { KEY: 'hush-key' } });
  await eventually(async () => {
    expect(subscriber.notifications).toMatchObject([{ kind: 'failing' }]);
    expect((await peer.show('guarded')).deliveries[0].reason).toContain('500');
  });
  expect(origin.requests[0]).toMatchObject({
    search: '?k=hush-key',
    headers: { authorization: 'Bearer hush-header' },
  });

  const commands = [['show', 'guarded'], ['list'], ['history', 'guarded']];
  const outputs = await Promise.all(
    commands.flatMap((args) => [peer.run(args), peer.run([...args, '--json'])]),
  );
  const [{ token }] = await peer.json(['token']);
  const shown = outputs.map(({ stdout }) => stdout).join('') + subscriber.running.stdout + peer.log;

  expect(shown).toContain(`\${KEY}`);
  expect(shown).not.toContain('hush');
  expect(shown).not.toContain(token);
});

test('people get aligned tables with names and short ids, and a closed pipe ends quietly', async () => {
  const origin = await startOrigin({ '/': 'first \x1b[31m' });
  const peer = await startDaemon({ name: 'attic' });
  const [{ id }] = await peer.post({
    name: 'a/../long name',
    source: origin.url(),
    every: '100ms',
  });
  await origin.polled('/');

  const { stdout } = await peer.run(['list']);
  const [headings, row] = stdout.split('\n');
  expect(row).toMatch(new RegExp(`^${id.slice(0, 8)}  a/../long name  ok +attic .* first`));
  expect(row.indexOf('attic')).toBe(headings.indexOf('EXECUTOR'));
  expect(stdout).not.toContain('\x1b');
  expect((await peer.run(['show', 'a/../long name'])).stdout).toMatch(/^executor +attic$/m);
  expect((await peer.run(['peers'])).stdout).toMatch(/^attic \(this peer\) +alive/m);
  expect((await peer.run(['status'])).stdout).toMatch(/^executing +1 CQ on 1 source$/m);

  const piped = launch(['subscribe', '--data', peer.data]);
  await printed(piped, () => piped.stderr.includes('subscribed'));
  piped.child.stdout.destroy();
  origin.set('/', 'second');
  expect([await piped.exited, piped.stderr]).toEqual([0, 'subscribed\n']);
});
