import { chmodSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { listenChoices } from '../../../../nodes/daemon/ports.ts';
import { readSettings } from '../../../../nodes/daemon/settings/settings.ts';
import { scratchFolder } from '../../../support/command.ts';

function configFile(content) {
  const path = join(scratchFolder(), 'peer.yaml');
  writeFileSync(path, content);
  return path;
}

test('with nothing given, a peer reaches only public addresses and sizes itself', async () => {
  expect(await readSettings({}, {})).toMatchObject({
    data: expect.stringContaining('peercq'),
    allow: [],
    donation: 'auto',
    replication: 'eager',
    preset: 'lan',
    logLevel: 'info',
  });
});

test('a flag beats a variable, which beats the file', async () => {
  const config = configFile('name: file\ndonation: 1\npreset: wan\nrf: 1');
  const env = { PEERCQ_NAME: 'variable', PEERCQ_DONATION: '2', PEERCQ_RF: '' };

  expect(await readSettings({ config, name: 'flag' }, env)).toMatchObject({
    name: 'flag',
    donation: 2,
    preset: 'wan',
    rf: 1,
  });
});

test.each([
  ['flags', () => [{ allowNet: ['10.0.0.0/8', 'fd00::/8'] }, {}]],
  ['a variable', () => [{}, { PEERCQ_ALLOW_NET: '10.0.0.0/8, fd00::/8' }]],
  ['a file', () => [{}, { PEERCQ_CONFIG: configFile('allow-net: [10.0.0.0/8, "fd00::/8"]') }]],
  ['JSON', () => [{ config: configFile('{"allowNet": ["10.0.0.0/8", "fd00::/8"]}') }, {}]],
])('several networks can be given in %s', async (_, given) => {
  expect((await readSettings(...given())).allow).toEqual(['10.0.0.0/8', 'fd00::/8']);
});

test('a file that holds a password gets a warning for as long as every user may read it', async () => {
  const config = join(scratchFolder(), 'peer.yaml');
  const write = vi.spyOn(process.stderr, 'write').mockReturnValue(true);
  onTestFinished(() => write.mockRestore());

  for (const [smtp, mode, warnings] of [
    ['smtp://mail.example.org', 0o644, 0],
    ['smtp://me:password@mail.example.org', 0o640, 0],
    ['smtp://me:password@mail.example.org', 0o644, 1],
  ]) {
    writeFileSync(config, `smtp: ${smtp}`);
    chmodSync(config, mode);
    await readSettings({ config }, {});
    expect(write).toHaveBeenCalledTimes(warnings);
  }
});

test('a file from Windows reads the same, and its paths are relative to it', async () => {
  const config = configFile(
    Buffer.from('\ufeffName: Küche\r\ndata: state\r\nsmtp:\r\n', 'utf16le'),
  );

  expect(await readSettings({ config }, {})).toMatchObject({
    name: 'Küche',
    data: join(dirname(config), 'state'),
    smtp: undefined,
  });
});

test.each([
  ['8080', { host: '127.0.0.1', port: 8080 }],
  [':0', { host: '127.0.0.1', port: 0 }],
  ['[::1]:80', { host: '::1', port: 80 }],
  ['http://localhost:7421/', { host: 'localhost', port: 7421 }],
])('--api %s', async (api, expected) => {
  expect((await readSettings({ api }, {})).api).toEqual(expected);
});

test.each([
  [{ donation: '11' }, {}, /^--donation: .*1 to 10, or auto/],
  [{ api: 'localhost:70000' }, {}, /^--api: .*not a host and port/],
  [{ apiHost: '*.example.org' }, {}, /^--api-host: .*one whole name/],
  [{ name: 'a,b' }, {}, /^--name: .*no comma/],
  [{ data: '' }, {}, /^--data: It is empty/],
  [{ ca: 'no-such-file.pem' }, {}, /^--ca: .*no such file/],
  [{}, { PEERCQ_PRESET: 'moon' }, /^PEERCQ_PRESET: .*lan, wan/],
  [{}, { PEERCQ_BODY_LIMIT: 'big' }, /^PEERCQ_BODY_LIMIT: .*not a size/],
])('a mistake in %o %o says where it is', async (flags, env, message) => {
  await expect(readSettings(flags, env)).rejects.toMatchObject({
    code: 'invalid',
    message: expect.stringMatching(message),
  });
});

test.each([
  ['name: a\nalow-net: 10.0.0.0/8', /peer\.yaml:2:1: .*Did you mean "allow-net"/],
  ['name: a\nrf: many', /peer\.yaml:2:1: rf: Write a whole number/],
  ['name: [a, b]', /peer\.yaml:1:1: "name" takes one value/],
  ['allow-net: a\nallow_net: b', /peer\.yaml:2:1: .*set twice/],
  ['name: "a', /peer\.yaml:1:\d+: /],
])('a mistake in the file %j has its position', async (content, message) => {
  await expect(readSettings({ config: configFile(content) }, {})).rejects.toThrow(message);
});

describe('the addresses that a peer tries to listen on', () => {
  const at = (host, port) => `/ip4/${host}/tcp/${port}`;

  test.each([
    ['a first start', undefined, undefined, [at('0.0.0.0', 7420), at('0.0.0.0', 0)]],
    ['a restart', undefined, at('127.0.0.1', 5), [at('127.0.0.1', 5), at('127.0.0.1', 0)]],
    ['any port', at('127.0.0.1', 0), at('0.0.0.0', 5), [at('127.0.0.1', 5), at('127.0.0.1', 0)]],
    ['a named port', at('127.0.0.1', 9), at('127.0.0.1', 5), [at('127.0.0.1', 9)]],
    ['a restart of a peer that listened on nothing', undefined, 'none', ['none']],
  ])('%s', (_, listen, lastTime, expected) => {
    expect(listenChoices({ listen, announce: [] }, lastTime)).toEqual(expected);
  });

  test('a forwarded port never moves', () => {
    const announce = [at('192.0.2.1', 7420)];
    expect(listenChoices({ announce }, undefined)).toEqual([at('0.0.0.0', 7420)]);
  });
});
