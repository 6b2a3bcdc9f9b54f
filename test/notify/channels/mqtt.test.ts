import { createServer } from 'node:net';
import { createServer as createTlsServer } from 'node:tls';
import { Aedes } from 'aedes';
import { describe, expect, it, onTestFinished } from 'vitest';
import { DELIVERED, deliver, FIRED, listen, TLS } from './receivers.ts';

async function startBroker({ tls = false, ...options } = {}) {
  const published = [];
  const broker = await Aedes.createBroker({
    authorizePublish(_client, { topic, qos, retain, payload }, done) {
      published.push({ topic, qos, retain, text: payload.toString() });
      done(null);
    },
    ...options,
  });
  onTestFinished(() => new Promise((resolve) => broker.close(resolve)));

  const port = await listen(
    tls ? createTlsServer(TLS, broker.handle) : createServer(broker.handle),
  );
  return { published, host: `127.0.0.1:${port}` };
}

describe('an MQTT 3.1.1 broker', () => {
  it('gets the notification once, at QoS 1', async () => {
    const { host, published } = await startBroker();

    expect(await deliver(`mqtt://${host}/home/prix%20€`)).toEqual(DELIVERED);
    expect(published).toEqual([
      { topic: 'home/prix €', qos: 1, retain: false, text: JSON.stringify(FIRED) },
    ]);
  });

  it('gets a template, over TLS', async () => {
    const { host, published } = await startBroker({ tls: true });
    const target = { url: `mqtts://${host}/price`, template: '{{value}}' };

    expect(await deliver(target, {}, { ca: TLS.cert })).toEqual(DELIVERED);
    expect(published).toMatchObject([{ text: '105 €' }]);
  });

  it('is given the credentials of the URL, and its refusal is reported', async () => {
    const { host } = await startBroker({
      authenticate: (_client, user, password, done) =>
        done(null, `${user} ${password}` === 'me p@ss'),
    });

    expect(await deliver(`mqtt://me:p%40ss@${host}/t`)).toEqual(DELIVERED);
    expect(await deliver(`mqtt://me:wrong@${host}/t`)).toEqual({
      kind: 'failed',
      unreachable: false,
      reason: expect.stringContaining('Not authorized'),
    });
  });

  it('that hangs up before acknowledging has not taken it', async () => {
    const { host } = await startBroker({
      authorizePublish: (_c, _p, done) => done(new Error('no')),
    });

    expect(await deliver(`mqtt://${host}/t`)).toMatchObject({ kind: 'failed' });
  });
});
