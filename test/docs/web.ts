// The hosts that the manual's examples name, as servers on loopback.
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createServer as createHttpServer } from 'node:http';
import { createServer as createHttpsServer } from 'node:https';
import { createServer } from 'node:net';
import { Aedes } from 'aedes';
import { SMTPServer } from 'smtp-server';
import { WebSocketServer } from 'ws';

/** Self-signed, and good for nothing but these tests. */
export const CERT_PATH = `${import.meta.dirname}/fixtures/cert.pem`;
const TLS = {
  cert: readFileSync(CERT_PATH),
  key: readFileSync(`${import.meta.dirname}/fixtures/key.pem`),
};

const html = (body) => [
  'text/html',
  `<!doctype html><html lang="en"><title>Example</title>${body}`,
];
const json = (value) => ['application/json', JSON.stringify(value)];

/** What a GET finds, as [type, body]. */
const PAGES = {
  'example.com/': html('<h1>Example Domain</h1>'),
  'example.com/kettle': html(
    '<p class="price">$42.00</p><button class="buy">Add to basket</button>',
  ),
  'example.com/terms': html('<main>Be kind. Updated 12:30</main>'),
  'example.com/quotes': html('<p id="nasdaq">2,879.20</p>'),
  'example.com/ibm.json': json({ price: 81.5 }),
  'example.com/feed.xml': [
    'application/rss+xml',
    '<rss version="2.0"><channel><title>News</title><item><guid>1</guid><title>First</title></item></channel></rss>',
  ],
  'api.example.com/health': json({ status: 'ok' }),
  'api.example.com/balance': json({ amount: 12 }),
};

/** What a POST may go to. */
const RECEIVERS = /^(example\.com\/hook|ntfy\.sh\/[\w-]*|hooks\.slack\.com\/services\/.+)$/;

function answer(request, response) {
  const { host, pathname } = new URL(request.url, `http://${request.headers.host}`);
  const place = host + pathname;
  const [type, body] = PAGES[place] ?? [];
  request.resume();

  if (request.method === 'POST' && RECEIVERS.test(place)) response.end('ok');
  else if (body === undefined) response.writeHead(404).end();
  else response.writeHead(200, { 'content-type': `${type}; charset=utf-8` }).end(body);
}

function mailServer(secure) {
  const server = new SMTPServer({
    ...TLS,
    secure,
    authOptional: true,
    disableReverseLookup: true,
    onAuth: ({ username }, _session, done) => done(null, { user: username }),
    onData: (stream, _session, done) => stream.resume().on('end', done),
  });
  return server.on('error', () => {}).server;
}

/** `ports` leads from a usual port to the one that stands in for it. */
export async function startWeb(onTestFinished) {
  const broker = await Aedes.createBroker();
  const site = createHttpsServer(TLS, answer);
  const servers = {
    25: mailServer(false),
    80: createHttpServer(answer),
    443: site,
    465: mailServer(true),
    587: mailServer(false),
    1883: createServer(broker.handle),
    5432: createServer(),
  };

  const web = { ports: {}, subscriptions: 0 };
  broker.on('subscribe', () => web.subscriptions++);
  new WebSocketServer({ server: site }).on('connection', () => web.subscriptions++);

  const sockets = [];
  for (const [usual, server] of Object.entries(servers)) {
    server.on('connection', (socket) => sockets.push(socket.on('error', () => {})));
    await once(server.listen(0, '127.0.0.1'), 'listening');
    web.ports[usual] = server.address().port;
  }

  onTestFinished(() => {
    for (const server of [broker, ...Object.values(servers)]) server.close();
    for (const socket of sockets) socket.destroy();
  });
  return web;
}
