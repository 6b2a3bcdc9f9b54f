// What a peer must refuse, and that a refusal changes nothing.
import { once } from 'node:events';
import { chmodSync, readdirSync, statSync, writeFileSync } from 'node:fs';
import { request } from 'node:http';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { readInvite, writeInvite } from '../../nodes/daemon/joining/invite.ts';
import { callerOf } from '../support/api.ts';
import { jsonLines, peercq, scratchFolder } from '../support/command.ts';
import {
  eventually,
  loopbackFlags,
  startDaemon,
  startOrigin,
  startReceiver,
} from '../support/daemon.ts';

/** A peer that may reach 127.0.0.2 alone, with one CQ there. */
async function startHost() {
  const origin = await startOrigin({ '/': 'one' }, { host: '127.0.0.2' });
  const peer = await startDaemon({ allow: ['127.0.0.2'] });
  const call = await callerOf(peer);
  const kept = { name: 'kept', source: origin.url(), every: '200ms' };
  const [{ id }] = (await call('POST', '/v1/cqs', { body: kept })).body.cqs;

  const state = async () => {
    const { cqs } = (await call('GET', '/v1/cqs?all=true')).body;
    return cqs.map(({ id, status, definition }) => ({ id, status, definition }));
  };
  await eventually(async () => expect(await state()).toMatchObject([{ status: 'ok' }]));
  const before = await state();

  const expectNoChange = async () => {
    await origin.polled('/');
    expect(await state()).toEqual(before);
  };
  return { origin, peer, call, kept, id, expectNoChange };
}

const joinWith = (invite) =>
  peercq(['start', '--data', scratchFolder(), ...loopbackFlags, '--join', invite]);

test('no token, a wrong one, another web origin, and a rebound name', async () => {
  const { peer, call, kept, expectNoChange } = await startHost();

  for (const [options, status] of [
    [{ token: '' }, 401],
    [{ token: 'f'.repeat(64) }, 401],
    [{ headers: { origin: 'https://other.example' } }, 403],
    [{ headers: { host: 'rebound.example' } }, 403],
  ]) {
    for (const [method, path, body] of [
      ['GET', '/v1/cqs'],
      ['GET', '/metrics'],
      ['POST', '/v1/cqs', { ...kept, every: '1h' }],
      ['POST', '/v1/cqs/terminate', { cqs: ['kept'] }],
      ['POST', '/v1/token'],
      ['POST', '/v1/leave'],
    ]) {
      expect((await call(method, path, { ...options, body })).status, path).toBe(status);
    }
  }
  await expectNoChange();

  expect(jsonLines(peer.log)).toContainEqual(
    expect.objectContaining({ level: 'warn', msg: 'Refused a request', client: '127.0.0.1' }),
  );
  expect(peer.log).not.toContain(call.token);

  await peer.restart(['--api-host', 'Monitor.example.org']);
  const headers = { host: 'monitor.example.org', origin: 'https://monitor.example.org' };
  expect((await (await callerOf(peer))('GET', '/v1/cqs', { headers })).status).toBe(200);
});

test('a peer with a wrong key', async () => {
  const { peer, expectNoChange } = await startHost();
  const invite = { ...readInvite(await peer.invite()), networkKey: new Uint8Array(32) };

  const { code, stderr } = await joinWith(writeInvite(invite));
  expect([code, stderr]).toEqual([1, expect.stringMatching(/get a new invite/)]);
  expect(await peer.json(['peers'])).toHaveLength(1);
  await expectNoChange();
});

test("a guest who lists, subscribes to or terminates another account's CQ", async () => {
  const { origin, peer, kept, id, expectNoChange } = await startHost();
  const guest = await startDaemon({ join: await peer.invite(['--guest']) });
  const call = await callerOf(guest);

  expect((await call('GET', '/v1/cqs?all=true')).body).toEqual({ cqs: [] });
  for (const ref of [id, 'kept']) {
    for (const path of [
      `/v1/cqs/${ref}`,
      `/v1/cqs/${ref}/history`,
      `/v1/notifications?cq=${ref}`,
    ]) {
      expect((await call('GET', path)).status, path).toBe(404);
    }
    for (const path of ['/v1/cqs/terminate', '/v1/cqs/pause']) {
      expect((await call('POST', path, { body: { cqs: [ref] } })).status, path).toBe(404);
    }
  }

  // The host's notification is stored first, so the guest's own shows that it was passed over.
  const hosts = await peer.subscribe();
  origin.set('/', 'two');
  await eventually(() => expect(hosts.notifications).toHaveLength(1));
  const guests = await guest.subscribe(['--from', 'start']);
  const [own] = await guest.post({ ...kept, when: 'contains "two"' });
  await eventually(() => expect(guests.notifications).toMatchObject([{ cq: own.id }]));

  expect(own.id).not.toBe(id);
  await guest.json(['terminate', 'kept']);
  await expectNoChange();
});

test('loopback without --allow-net: directly, by name and through a redirect; and files', async () => {
  const { origin, call, kept, expectNoChange } = await startHost();
  const [inner, hook] = [await startOrigin({ '/': 'private' }), await startReceiver()];
  const named = (url) => url.replace('127.0.0.1', 'localhost');
  const post = (body) => call('POST', '/v1/cqs', { body });
  const file = join(scratchFolder(), 'private.txt');
  writeFileSync(file, 'private');

  for (const [fields, status, message] of [
    [{ source: inner.url() }, 403, /--allow-net/],
    [{ source: named(inner.url()) }, 403, /--allow-net/],
    [{ query: inner.url() }, 403, /--allow-net/],
    [{ notify: hook.url }, 403, /--allow-net/],
    [{ notify: named(hook.url) }, 403, /--allow-net/],
    [{ source: `file://${file}` }, 400, /file/],
    [{ query: `file://${file}` }, 400, /file/],
  ]) {
    // Once as an update, and once as a new CQ beside a sound one.
    const added = [
      { ...kept, name: 'sound' },
      { ...kept, name: 'new', ...fields },
    ];
    for (const answer of [await post({ ...kept, ...fields }), await post(added)]) {
      expect([answer.status, answer.body.error?.message], JSON.stringify(fields)).toEqual([
        status,
        expect.stringMatching(message),
      ]);
    }
  }

  // Only a request shows where it leads, so these are refused as they run.
  const redirect = (location) => ({ status: 307, headers: { location } });
  origin.set('/page', redirect(inner.url()));
  origin.set('/hook', redirect(hook.url));
  for (const source of [inner.url(), named(inner.url()), origin.url('/page')]) {
    const trial = await call('POST', '/dashboard/trials', { body: { definition: { source } } });
    expect(JSON.stringify(trial.body)).toMatch(/--allow-net/);
  }
  await expectNoChange();

  await post({ ...kept, name: 'page', source: origin.url('/page') });
  await post({ ...kept, name: 'hook', when: 'contains "one"', notify: origin.url('/hook') });
  await eventually(async () => {
    expect((await call('GET', '/v1/cqs/page')).body).toMatchObject({
      status: 'failing',
      value: null,
      reason: expect.stringMatching(/--allow-net/),
    });
    expect((await call('GET', '/v1/cqs/hook')).body.deliveries).toMatchObject([
      { state: 'pending', reason: expect.stringMatching(/Redirects are not followed/) },
    ]);
  });
  expect([inner.count(), hook.deliveries]).toEqual([0, []]);
});

// Oversized frames are in test/overlay/libp2p/connections.test.ts.
test('oversized requests', async () => {
  const { peer, call, kept, expectNoChange } = await startHost();
  const large = 'x'.repeat(65 * 1024);

  for (const [method, path, options, status, message] of [
    ['POST', '/v1/cqs', { body: { ...kept, body: large } }, 400, /at most 64KB/],
    ['POST', '/v1/invites', { body: { large } }, 413, /65536 bytes/],
    ['GET', `/v1/cqs/${'x'.repeat(1025)}`, {}, 400, /1024/],
    ['GET', '/v1/cqs', { headers: { large: 'x'.repeat(2 ** 18) } }, 431, /262144 bytes/],
  ]) {
    const { status: got, body } = await call(method, path, options);
    expect([got, body.error.message]).toEqual([status, expect.stringMatching(message)]);
  }

  // The answer comes although the body never does.
  const headers = {
    authorization: `Bearer ${call.token}`,
    'content-type': 'application/json',
    'content-length': 129 * 2 ** 20,
  };
  const upload = request(`${peer.api}/v1/cqs`, { method: 'POST', headers });
  upload.on('error', () => {}).write('[');
  expect((await once(upload, 'response'))[0].statusCode).toBe(413);
  upload.destroy();

  await expectNoChange();
});

test("a peer's files are its owner's alone, whatever the umask or a restored backup left", async () => {
  const prefix = ['sh', '-c', 'umask 0 && exec "$@"', 'sh'];
  const peer = await startDaemon({ prefix });
  const paths = () =>
    ['.', ...readdirSync(peer.data, { recursive: true })].map((name) => join(peer.data, name));
  const shared = () => paths().filter((path) => statSync(path).mode & 0o077);

  await peer.json(['token', '--rotate']);
  expect(paths()).toContain(join(peer.data, 'store/CURRENT'));
  expect(shared()).toEqual([]);

  await peer.kill();
  for (const path of paths()) chmodSync(path, 0o777);
  await peer.start();
  expect(shared()).toEqual([]);
});

test('a peer is shut out by moving to a new overlay, as docs/overlay.md says', async () => {
  const { origin, peer } = await startHost();
  const oldInvite = await peer.invite();
  const unwanted = await startDaemon({ join: oldInvite });
  const { stdout: file } = await peer.run(['export']);
  await peer.stop();

  // At the very address that the unwanted peer and the old invite know.
  const [address] = peer.addresses[0].split('/p2p/');
  const fresh = await startDaemon({ flags: ['--listen', address] });
  await fresh.json(['post', '-f', '-'], { input: file });
  await eventually(async () => expect((await fresh.show('kept')).status).toBe('ok'));

  await unwanted.restart();
  await unwanted.json(['terminate', 'kept']);
  await unwanted.stop();
  expect((await joinWith(oldInvite)).code).toBe(1);

  const subscriber = await fresh.subscribe();
  origin.set('/', 'two');
  await eventually(() => expect(subscriber.notifications).toMatchObject([{ value: 'two' }]));
  expect(await fresh.json(['peers'])).toHaveLength(1);
});
