// Real servers on loopback that push rows: an MQTT broker, server-sent events and a WebSocket.
// Each has `url`, `send(text)`, `clients()`, `drop()` to cut its connections, and `stall()`.
import { createServer } from 'node:net';
import { createServer as createTlsServer } from 'node:tls';
import { Aedes } from 'aedes';
import { onTestFinished } from 'vitest';
import { WebSocketServer } from 'ws';
import { listen, origin } from '../sources/origins.ts';

const controlsOf = (sockets) => ({
  sockets,
  drop: () => {
    for (const socket of sockets) socket.destroy();
  },
  /** The connections stay open, and nothing more comes from them. */
  stall: () => {
    for (const socket of sockets) socket.cork();
  },
});

export async function startBroker({ tls = undefined, ...options } = {}) {
  const broker = await Aedes.createBroker(options);
  onTestFinished(() => new Promise((resolve) => broker.close(resolve)));
  const { port, sockets } = await listen(
    tls ? createTlsServer(tls, broker.handle) : createServer(broker.handle),
  );

  const subscriptions = [];
  broker.on('subscribe', (made) => subscriptions.push(...made.map(({ topic }) => topic)));
  const base = `mqtt${tls ? 's' : ''}://127.0.0.1:${port}`;

  return {
    ...controlsOf(sockets),
    base,
    url: `${base}/rows`,
    subscriptions,
    clients: () =>
      Object.values(broker.clients).filter(
        ({ subscriptions: held }) => Object.keys(held).length > 0,
      ).length,
    send: (payload, topic = 'rows', retain = false) =>
      new Promise((resolve) => broker.publish({ topic, payload, qos: 0, retain }, resolve)),
  };
}

export async function startEventServer(options = {}) {
  const responses = new Set();
  const served = await origin((_request, response) => {
    response.writeHead(200, { 'content-type': 'text/event-stream' }).flushHeaders();
    responses.add(response.on('close', () => responses.delete(response)));
  }, options);
  const write = (text) => {
    for (const response of responses) response.write(text);
  };

  return {
    ...controlsOf(served.sockets),
    url: `${served.url}/events`,
    requests: served.requests,
    clients: () => responses.size,
    write,
    send: (text) => write(`data: ${text.replaceAll('\n', '\ndata: ')}\n\n`),
  };
}

export async function startSocketServer(options = {}) {
  const served = await origin((_request, response) => response.end(), options);
  const server = new WebSocketServer({ server: served.server });
  const requests = [];
  server.on('connection', (client, request) => {
    client.on('error', () => {});
    requests.push(request);
  });

  return {
    ...controlsOf(served.sockets),
    url: `${served.url.replace('http', 'ws')}/feed`,
    requests,
    clients: () => server.clients.size,
    send: (payload) => {
      for (const client of server.clients) client.send(payload);
    },
  };
}

export const LIVE_SERVERS = [
  ['MQTT', startBroker],
  ['server-sent events', startEventServer],
  ['WebSocket', startSocketServer],
];
