// Sources that misbehave and channels other than webhooks, from end to end on a daemon.
import { once } from 'node:events';
import { createServer } from 'node:net';
import { text } from 'node:stream/consumers';
import { gzipSync } from 'node:zlib';
import { Aedes } from 'aedes';
import { SMTPServer } from 'smtp-server';
import { expect, onTestFinished, test } from 'vitest';
import { eventually, startDaemon, startOrigin } from '../support/daemon.ts';

const kindsOf = ({ notifications }) => notifications.map(({ kind }) => kind);

test('value, 500, timeout, empty page, same value: one failing, one recovered, no fired', async () => {
  const price = '<p class="price">49</p>';
  const script = [
    (response) => response.end(price),
    (response) => response.writeHead(500).end('<p class="price">0</p>'),
    () => {},
    (response) => response.end(''),
  ];
  const origin = await startOrigin({
    '/': (_, response) => {
      response.setHeader('content-type', 'text/html');
      (script.shift() ?? (() => response.end(price)))(response);
    },
  });
  const peer = await startDaemon();
  const subscriber = await peer.subscribe();

  await peer.post({ source: origin.url(), item: 'css:.price', every: '100ms', timeout: '2s' });
  await eventually(() => expect(kindsOf(subscriber)).toContain('recovered'));
  await origin.polled('/', 5);
  expect(kindsOf(subscriber)).toEqual(['failing', 'recovered']);
});

test('a feed of 2,000 items that reorders and adds one gives exactly that one', async () => {
  const item = (n) => `<item><guid>id-${n}</guid><title>Story ${n}</title></item>`;
  const feed = (numbers) => ({
    headers: { 'content-type': 'application/rss+xml' },
    body: `<rss version="2.0"><channel><title>News</title>${numbers.map(item).join('')}</channel></rss>`,
  });
  const numbers = Array.from({ length: 2000 }, (_, n) => n);
  const origin = await startOrigin({ '/': feed(numbers) });
  const peer = await startDaemon();
  const subscriber = await peer.subscribe();

  await peer.post({
    name: 'n',
    source: origin.url(),
    item: 'feed',
    when: 'new items',
    every: '200ms',
  });
  await eventually(async () => expect((await peer.show('n')).status).toBe('ok'));
  origin.set('/', feed(numbers.map((n) => (n * 7) % 2000).toSpliced(1234, 0, 2000)));
  await eventually(() => expect(subscriber.notifications).not.toEqual([]));
  await origin.polled('/', 3);

  expect(subscriber.notifications).toMatchObject([
    { kind: 'fired', value: [{ title: 'Story 2000' }] },
  ]);
});

test('each hostile body fails its own CQ, with its reason, while a sound one goes on', async () => {
  const chunk = Buffer.alloc(2 ** 16, 'x');
  const entities = Array.from(
    { length: 9 },
    (_, n) => `<!ENTITY e${n + 1} "${`&e${n};`.repeat(10)}">`,
  );
  const hostile = {
    bomb: {
      page: { headers: { 'content-encoding': 'gzip' }, body: gzipSync(Buffer.alloc(11 * 2 ** 20)) },
      reason: /limit of 10 MB/,
    },
    endless: {
      page: (_, response) => response.on('drain', () => response.write(chunk)).write(chunk),
      reason: /limit of 10 MB/,
    },
    trickle: {
      page: (_, response) => {
        const drip = setInterval(() => response.write('.'), 50);
        response.on('close', () => clearInterval(drip));
      },
      timeout: '1s',
      reason: /time/i,
    },
    loop: { page: { status: 302, headers: { location: '/loop' } }, reason: /redirect/i },
    deep: { page: '<div>'.repeat(200_000), item: 'css:p', reason: /deep|nest/i },
    entities: {
      page: {
        headers: { 'content-type': 'application/xml' },
        body: `<!DOCTYPE a [<!ENTITY e0 "ha">${entities.join('')}]><a>&e9;</a>`,
      },
      item: 'xpath:/a',
      reason: /entit/i,
    },
    regex: { page: `${'a'.repeat(100_000)}!`, item: 'regex:(a+)+$', reason: /match/i },
  };

  let count = 0;
  const origin = await startOrigin({ '/sound': (_, response) => response.end(String(count++)) });
  for (const [name, { page }] of Object.entries(hostile)) origin.set(`/${name}`, page);
  const peer = await startDaemon();
  const subscriber = await peer.subscribe();
  const from = (cq) => subscriber.notifications.filter(({ name }) => name === cq);

  await peer.post(
    Object.entries({ ...hostile, sound: {} }).map(([name, { item, timeout }]) => {
      return { name, source: origin.url(`/${name}`), item, timeout, every: '200ms' };
    }),
  );
  for (const [name, { reason }] of Object.entries(hostile)) {
    await eventually(() => expect(from(name), name).not.toEqual([]));
    expect(from(name), name).toMatchObject([
      { kind: 'failing', reason: expect.stringMatching(reason) },
    ]);
  }

  // Every reading of the sound page differs, so a gap would be one that was lost.
  const heard = from('sound').length;
  await eventually(() => expect(from('sound').length).toBeGreaterThan(heard + 3));
  const values = from('sound').map(({ value }) => value);
  expect(values).toEqual(values.map((_, index) => String(index + 1)));
});

test('mail and MQTT go through the outbox, which tries again after a refusal', async () => {
  const mails = [];
  let isBusy = true;
  const smtp = new SMTPServer({
    disabledCommands: ['STARTTLS', 'AUTH'],
    disableReverseLookup: true,
    closeTimeout: 1,
    onRcptTo: (_to, _session, done) =>
      done(isBusy ? Object.assign(new Error('Try later'), { responseCode: 451 }) : null),
    onData: async (stream, { envelope }, done) => {
      const [from, to] = [envelope.mailFrom.address, envelope.rcptTo[0].address];
      mails.push({ from, to, body: await text(stream) });
      done();
    },
  }).on('error', () => {});

  const messages = [];
  const broker = await Aedes.createBroker();
  const mqtt = createServer(broker.handle);
  broker.on('publish', ({ topic, payload }, client) => {
    if (client) messages.push({ topic, ...JSON.parse(payload) });
  });

  await Promise.all([smtp, mqtt].map((server) => once(server.listen(0, '127.0.0.1'), 'listening')));
  onTestFinished(() => {
    for (const server of [smtp, mqtt, broker]) server.close();
  });

  const origin = await startOrigin({ '/': '42' });
  const peer = await startDaemon({
    flags: ['--mail-from', 'peercq@example.com'],
    env: { PEERCQ_SMTP: `smtp://127.0.0.1:${smtp.server.address().port}` },
  });
  const notify = ['mailto:me@example.com', `mqtt://127.0.0.1:${mqtt.address().port}/alerts/shop`];
  await peer.post({ name: 'kettle', source: origin.url(), when: '< 45', notify });

  const states = async () => (await peer.show('kettle')).deliveries.map(({ state }) => state);
  await eventually(async () => expect(await states()).toEqual(['pending', 'delivered']));
  isBusy = false;
  await eventually(async () => expect(await states()).toEqual(['delivered', 'delivered']));

  expect(messages).toMatchObject([{ topic: 'alerts/shop', kind: 'fired', value: '42' }]);
  expect(mails).toEqual([
    {
      from: 'peercq@example.com',
      to: 'me@example.com',
      body: expect.stringMatching(/^Subject: .*kettle/m),
    },
  ]);
});
