import { createServer } from 'node:net';
import { request } from 'undici';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { systemClock } from '../../../src/runtime/clock.ts';
import { AddressPolicy, AddressRefused } from '../../../src/sources/network/address-policy.ts';
import { Outbound } from '../../../src/sources/network/outbound.ts';
import { certificate, listen, manualClock, origin, proxy } from '../origins.ts';

function outboundWith(options) {
  const outbound = new Outbound({ allow: [], clock: systemClock, ...options });
  onTestFinished(() => outbound.close());
  return outbound;
}

const get = async (url, { dispatcher }) => (await request(url, { dispatcher })).body.text();
const answering = (...addresses) =>
  vi.fn(async () => addresses.map((address) => ({ address, family: 4 })));
const { signal } = new AbortController();

describe('the policy, as a pure function', () => {
  test.each(
    `0.0.0.0 0.1.2.3 10.0.0.1 100.64.0.1 127.0.0.1 169.254.1.1 172.16.0.1 192.0.0.1 192.0.2.1
    192.168.0.1 198.18.0.1 203.0.113.1 224.0.0.1 240.0.0.1 255.255.255.255 :: ::1 fe80::1%eth0 fd00::1
    fec0::1 ff02::1 100::1 2001:db8::1 2001::1 ::ffff:10.0.0.1 ::ffff:7f00:1 ::7f00:1 ::ffff:0:a00:1
    64:ff9b::a00:1 64:ff9b:1::1 2002:a00:1::`.split(/\s+/),
  )('refuses %s', (address) => {
    expect(new AddressPolicy([]).allows(address)).toBe(false);
  });

  test.each([
    '11.0.0.1',
    '100.128.0.1',
    '172.32.0.1',
    '2a00::1',
    '::ffff:11.0.0.1',
    '64:ff9b::b00:1',
  ])('allows %s', (address) => expect(new AddressPolicy([]).allows(address)).toBe(true));

  test('allows the listed networks and no more', () => {
    const policy = new AddressPolicy(['10.1.0.0/16', '192.168.0.7', 'fd00::/8']);
    const addresses = [
      '10.1.2.3',
      '::ffff:10.1.2.3',
      '192.168.0.7',
      'fd00::1',
      '10.2.0.1',
      '192.168.0.8',
    ];
    expect(addresses.filter((address) => !policy.allows(address))).toEqual([
      '10.2.0.1',
      '192.168.0.8',
    ]);
  });

  test.each(['lan', '10.0.0.0/33', '10/8', '010.0.0.0/8', ''])('refuses the network %j', (cidr) => {
    expect(() => new AddressPolicy([cidr])).toThrow('--allow-net');
  });
});

describe('the guard', () => {
  test.each(['127.0.0.1', 'localhost', '2130706433', '0x7f.1', '[::ffff:127.0.0.1]'])(
    'never dials a server of ours at %s',
    async (host) => {
      const { port, sockets } = await origin((_, response) => response.end());
      const outbound = outboundWith({});
      const url = `http://${host}:${port}/`;

      await expect(get(url, outbound)).rejects.toThrow(AddressRefused);
      expect(await outbound.refusal(url)).toContain('--allow-net 127.0.0.1/32');
      expect(sockets).toEqual([]);
    },
  );

  test('covers plain connections and every scheme', async () => {
    const { port, sockets } = await listen(createServer());
    const outbound = outboundWith({});

    await expect(outbound.connect({ host: '127.0.0.1', port }, signal)).rejects.toThrow(
      AddressRefused,
    );
    expect(await outbound.refusal(`mqtt://127.0.0.1:${port}/topic`)).toContain('--allow-net');
    expect(await outbound.refusal('mailto:me@example.com')).toBeUndefined();
    expect(sockets).toEqual([]);
  });

  test('dials only the allowed addresses of a name, and looks it up once', async () => {
    const allowed = await origin((_, response) => response.end('allowed'));
    const other = createServer().listen(allowed.port, '127.0.0.2');
    onTestFinished(() => other.close());
    const lookup = answering('127.0.0.2', '127.0.0.1');
    const outbound = outboundWith({ allow: ['127.0.0.1/32'], lookup });
    const url = `http://shop.test:${allowed.port}/`;

    expect(await outbound.refusal(url)).toBeUndefined();
    expect(await get(url, outbound)).toBe('allowed');
    expect(lookup).toHaveBeenCalledOnce();
    expect(outbound.pingMs(url)).toBeGreaterThanOrEqual(0);
  });

  test('a name that moves to a refused address is refused when it is dialled', async () => {
    const { port, sockets } = await listen(createServer(), '127.0.0.2');
    const clock = manualClock();
    const lookup = answering('127.0.0.2').mockImplementationOnce(answering('127.0.0.1'));
    const outbound = outboundWith({ allow: ['127.0.0.1/32'], lookup, clock });

    expect(await outbound.refusal(`tcp://shop.test:${port}`)).toBeUndefined();
    await clock.advance(31_000);
    await expect(outbound.connect({ host: 'shop.test', port }, signal)).rejects.toThrow(
      AddressRefused,
    );
    expect(sockets).toEqual([]);
  });

  test('a name that does not resolve is no refusal, even if the resolver hangs', async () => {
    const clock = manualClock();
    const outbound = outboundWith({ clock, lookup: () => new Promise(() => {}) });
    const refusal = outbound.refusal('http://shop.test/');
    await clock.advance(5000);

    expect(await refusal).toBeUndefined();
    await expect(get('http://shop.test/', outbound)).rejects.toThrow('does not resolve');
  });
});

describe('a proxy', () => {
  test('gets plain requests whole, with its own credentials', async () => {
    const { url, requests } = await proxy();
    const outbound = outboundWith({
      proxy: url.replace('//', '//me:p%40ss@'),
      lookup: answering(),
    });

    expect(await get('http://shop.test/a?b', outbound)).toBe('from the proxy');
    expect(requests).toMatchObject([
      {
        url: 'http://shop.test/a?b',
        headers: { host: 'shop.test', 'proxy-authorization': `Basic ${btoa('me:p@ss')}` },
      },
    ]);
  });

  test('tunnels https, and its credentials stop there', async () => {
    const tls = certificate(30);
    const site = await origin((_, response) => response.end('secure'), { tls });
    const { url, requests } = await proxy();
    const options = { allow: ['127.0.0.0/8'], proxy: url.replace('//', '//me:x@'), ca: tls.cert };

    expect(await get(site.url, outboundWith(options))).toBe('secure');
    expect(requests).toMatchObject([{ method: 'CONNECT', url: `127.0.0.1:${site.port}` }]);
    expect(site.requests[0].headers).not.toHaveProperty('proxy-authorization');
  });

  test('is no way round the guard', async () => {
    const { url, requests } = await proxy();
    await expect(get(url, outboundWith({ proxy: url }))).rejects.toThrow(AddressRefused);
    expect(requests).toEqual([]);
  });
});

test('a bad proxy or authority is bad usage', () => {
  const invalid = expect.objectContaining({ code: 'invalid' });
  expect(() => outboundWith({ proxy: 'socks5://127.0.0.1:1080' })).toThrow(invalid);
  expect(() => outboundWith({ ca: 'not a certificate' })).toThrow(invalid);
});

test('closing ends open connections and refuses new ones', async () => {
  const { port } = await listen(createServer());
  const outbound = outboundWith({ allow: 'everything' });
  const socket = await outbound.connect({ host: '127.0.0.1', port }, signal);
  await outbound.close();

  expect(socket.destroyed).toBe(true);
  await expect(outbound.connect({ host: '127.0.0.1', port }, signal)).rejects.toThrow('stopping');
});
