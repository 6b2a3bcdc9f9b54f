// A courier, and real servers on loopback for it to deliver to. All of them end with the test.
import { readFileSync } from 'node:fs';
import { createServer as createHttpServer } from 'node:http';
import { createServer as createHttpsServer } from 'node:https';
import { buffer } from 'node:stream/consumers';
import { SMTPServer } from 'smtp-server';
import { onTestFinished } from 'vitest';
import { ChannelCourier } from '../../../src/notify/channels/channel-courier.ts';
import { systemClock } from '../../../src/runtime/clock.ts';
import { Outbound } from '../../../src/sources/network/outbound.ts';

/** Self-signed, for localhost, and good for nothing but these tests. */
export const CERT_PATH = `${import.meta.dirname}/fixtures/localhost-cert.pem`;
export const TLS = {
  cert: readFileSync(CERT_PATH, 'utf8'),
  key: readFileSync(`${import.meta.dirname}/fixtures/localhost-key.pem`, 'utf8'),
};

export const FIRED = {
  id: 'a1b2c3',
  cq: 'c0ffee',
  name: 'price',
  kind: 'fired',
  time: '2026-03-01T12:00:00.000Z',
  source: 'https://example.com/a_b',
  value: '105 €',
  previous: '100 €',
  cursor: 'c1',
};

export const DELIVERED = { kind: 'delivered' };

export function makeCourier({ allow = ['127.0.0.0/8'], clock = systemClock, ...options } = {}) {
  const outbound = new Outbound({ allow, clock: systemClock, ca: options.ca });
  const courier = new ChannelCourier({ outbound, clock, ...options });
  onTestFinished(async () => {
    await courier.close();
    await outbound.close();
  });
  return courier;
}

export function deliver(target, fields = {}, options = {}) {
  return makeCourier(options).deliver(
    typeof target === 'string' ? { url: target } : target,
    { ...FIRED, ...fields },
    new AbortController().signal,
  );
}

/** Returns the port. */
export async function listen(server) {
  const sockets = [];
  server.on('connection', (socket) => sockets.push(socket.on('error', () => {})));
  await new Promise((resolve) => server.listen(0, '127.0.0.1', resolve));
  onTestFinished(() => {
    for (const socket of sockets) socket.destroy();
    server.close();
  });
  return server.address().port;
}

/** Records requests, and gives each the same reply; or hands the response to `respond`. */
export async function startHttp({ status = 200, headers = {}, body = '', respond, tls } = {}) {
  const requests = [];
  const handle = async (request, response) => {
    const text = (await buffer(request)).toString();
    const { method, url } = request;
    requests.push({ method, url, headers: request.headers, text, json: () => JSON.parse(text) });

    if (respond) return respond(response);
    response.writeHead(status, headers).end(typeof body === 'string' ? body : JSON.stringify(body));
  };

  const port = await listen(tls ? createHttpsServer(TLS, handle) : createHttpServer(handle));
  return { requests, port, origin: `${tls ? 'https' : 'http'}://127.0.0.1:${port}` };
}

export async function startSmtp(options = {}) {
  const mails = [];
  const server = new SMTPServer({
    ...TLS,
    authOptional: true,
    disableReverseLookup: true,
    async onData(stream, { envelope, secure, user }, done) {
      const raw = (await buffer(stream)).toString();
      const [head, ...body] = raw.split('\r\n\r\n');
      mails.push({
        from: envelope.mailFrom.address,
        to: envelope.rcptTo.map(({ address }) => address),
        headers: head.replace(/\r\n[ \t]+/g, ' ').split('\r\n'),
        body: body.join('\r\n\r\n'),
        secure,
        user,
      });
      done();
    },
    ...options,
  });
  server.on('error', () => {});

  const port = await listen(server.server);
  return { mails, port, url: `smtp://127.0.0.1:${port}` };
}
