// Real servers on loopback, certificates for them, and a clock that tests move by hand.
import { generateKeyPairSync, sign, X509Certificate } from 'node:crypto';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { createServer as createSecureServer } from 'node:https';
import { connect } from 'node:net';
import { onTestFinished } from 'vitest';

/** Listens until the test ends. */
export async function listen(server, host = '127.0.0.1') {
  const sockets = [];
  server.on('connection', (socket) => sockets.push(socket.on('error', () => {})));
  await once(server.listen(0, host), 'listening');
  onTestFinished(() => {
    server.close();
    for (const socket of sockets) socket.destroy();
  });
  return { server, sockets, port: server.address().port };
}

export async function origin(handle, { host = '127.0.0.1', tls = undefined } = {}) {
  const requests = [];
  const record = async (request, response) => {
    const body = Buffer.concat(await request.toArray()).toString();
    requests.push({ method: request.method, url: request.url, headers: request.headers, body });
    handle(request, response);
  };
  const listening = await listen(
    tls ? createSecureServer(tls, record) : createServer(record),
    host,
  );
  return { ...listening, requests, url: `http${tls ? 's' : ''}://${host}:${listening.port}` };
}

/** Answers plain requests itself, and tunnels every CONNECT to that port of 127.0.0.1. */
export async function proxy() {
  const served = await origin((_, response) => response.end('from the proxy'));
  served.server.on('connect', ({ method, url, headers }, client) => {
    served.requests.push({ method, url, headers });
    const far = connect(Number(url.split(':').at(-1)), '127.0.0.1', () => {
      client.write('HTTP/1.1 200 OK\r\n\r\n');
      client.pipe(far).pipe(client);
    });
    far.on('error', () => client.end('HTTP/1.1 502 Bad Gateway\r\n\r\n'));
    client.on('close', () => far.destroy());
  });
  return served;
}

/** Self-signed, for 127.0.0.1. Node can read certificates but not make them, hence the DER. */
export function certificate(daysLeft) {
  const der = (tag, ...parts) => {
    const body = Buffer.concat(parts.map((part) => Buffer.from(part)));
    const { length } = body;
    const size =
      length < 128 ? [length] : length < 256 ? [0x81, length] : [0x82, length >> 8, length];
    return Buffer.concat([Buffer.from([tag, ...size]), body]);
  };
  const sequence = (...parts) => der(0x30, ...parts);
  const inDays = (days) =>
    der(0x18, new Date(Date.now() + days * 86_400_000).toISOString().replace(/[-T:]|\.\d+/g, ''));

  const { publicKey, privateKey } = generateKeyPairSync('ed25519');
  const algorithm = sequence(der(6, [43, 101, 112]));
  const name = sequence(der(0x31, sequence(der(6, [85, 4, 3]), der(12, `test ${daysLeft}`))));
  const address = sequence(der(6, [85, 29, 17]), der(4, sequence(der(0x87, [127, 0, 0, 1]))));
  const signed = sequence(
    ...[der(0xa0, der(2, [2])), der(2, [1]), algorithm, name],
    ...[sequence(inDays(-400), inDays(daysLeft)), name],
    ...[publicKey.export({ type: 'spki', format: 'der' }), der(0xa3, sequence(address))],
  );
  const whole = sequence(signed, algorithm, der(3, [0], sign(null, signed, privateKey)));
  const key = privateKey.export({ type: 'pkcs8', format: 'pem' });
  return { key, cert: new X509Certificate(whole).toString() };
}

export function manualClock() {
  const timers = new Set();
  let nowMs = 0;

  return {
    now: () => nowMs,
    monotonic: () => nowMs,
    after(delayMs, run) {
      const timer = { at: nowMs + delayMs, run };
      timers.add(timer);
      return () => timers.delete(timer);
    },
    async advance(byMs) {
      const endMs = nowMs + byMs;
      for (;;) {
        await new Promise(setImmediate);
        const [next] = [...timers].filter(({ at }) => at <= endMs).sort((a, b) => a.at - b.at);
        nowMs = next?.at ?? endMs;
        if (!next) return;
        timers.delete(next);
        next.run();
      }
    },
  };
}

export function responseOf(body, headers = {}, url = 'http://shop.test/page') {
  return { kind: 'response', url, status: 200, headers, body: Buffer.from(body), latencyMs: 1 };
}
