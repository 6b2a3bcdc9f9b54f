import { createServer } from 'node:net';
import { createInterface } from 'node:readline';
import { describe, expect, it } from 'vitest';
import {
  greetingNameOf,
  needsVerifiedTls,
  parseMailServer,
} from '../../../src/notify/channels/mail-server.ts';
import { DELIVERED, deliver, listen, makeCourier, startSmtp, TLS } from './receivers.ts';

const ME = 'mailto:me@example.com';
const PLAIN = { value: '105', previous: '100' };
const refusal = (responseCode, message) => Object.assign(new Error(message), { responseCode });

describe('mail', () => {
  it("goes through the operator's server without --allow-net, under a stable id", async () => {
    const { url: smtp, mails } = await startSmtp();
    const options = { smtp, allow: [], mailFrom: 'Alerts <alerts@example.com>' };
    const target = 'mailto:a+tag@example.com,%20b@example.com';

    expect(await deliver(target, PLAIN, options)).toEqual(DELIVERED);
    await deliver(target, PLAIN, options);

    expect(mails[1]).toEqual(mails[0]);
    expect(mails[0]).toMatchObject({
      from: 'alerts@example.com',
      to: ['a+tag@example.com', 'b@example.com'],
      secure: true,
      body: expect.stringContaining('Now: 105\r\nBefore: 100'),
      headers: expect.arrayContaining([
        'From: Alerts <alerts@example.com>',
        'Subject: price: 105 (was 100)',
        'Message-ID: <a1b2c3@peercq.invalid>',
        'Auto-Submitted: auto-generated',
      ]),
    });
  });

  it('keeps watched text out of the headers and the protocol', async () => {
    const { url: smtp, mails } = await startSmtp();
    const value = 'x\r\nBcc: b@example.net\r\n.\r\nQUIT';

    await deliver(
      { url: ME, template: 'Subject: Now {{value}}\nIt is {{value}}' },
      { value },
      { smtp },
    );
    await deliver({ url: ME, template: '{{value}}' }, { value: 'Subject: mine\nbody' }, { smtp });

    expect(mails[0].to).toEqual(['me@example.com']);
    expect(mails[0].headers).toContain('Subject: Now x Bcc: b@example.net . QUIT');
    expect(mails[0].body).toBe(`It is ${value}\r\n`);
    expect(mails[1].headers).toContain('Subject: price has changed');
  });

  it('logs in, and hands over to another peer if the password is wrong', async () => {
    const { port, mails } = await startSmtp({
      onAuth: ({ username, password }, _session, done) =>
        password === 'p/ss' ? done(null, { user: username }) : done(new Error(`Not ${password}`)),
    });
    const smtp = (password) => ({ smtp: `smtp://me%40example.com:${password}@127.0.0.1:${port}` });

    expect(await deliver(ME, {}, smtp('p%2Fss'))).toEqual(DELIVERED);
    expect(mails).toMatchObject([{ user: 'me@example.com', from: 'me@example.com' }]);
    expect(await deliver(ME, {}, smtp('hunter2'))).toEqual({
      kind: 'failed',
      unreachable: true,
      reason: 'The mail server said: 535 Not ***. Check --smtp and --mail-from.',
    });
  });

  it('over smtps checks the certificate', async () => {
    const { port, mails } = await startSmtp({ secure: true });
    const smtp = `smtps://127.0.0.1:${port}`;

    expect((await deliver(ME, {}, { smtp })).reason).toContain('--ca');
    expect(await deliver(ME, {}, { smtp, ca: TLS.cert })).toEqual(DELIVERED);
    expect(mails).toHaveLength(1);
  });

  it.each([
    ['smtp://me:pw@host', '192.0.2.1', true],
    ['smtp://me:pw@host', '127.0.0.1', false],
    ['smtp://host', '192.0.2.1', false],
    ['smtps://host', '127.0.0.1', true],
    ['smtp://host:465', '127.0.0.1', true],
  ])('by %s at %s needs verified TLS: %s', (smtp, address, needed) => {
    expect(needsVerifiedTls(parseMailServer(smtp, undefined), address)).toBe(needed);
  });

  it.each([
    [451, 'Greylisted', { kind: 'failed', unreachable: false }],
    [550, '5.1.1 No such user', { kind: 'rejected' }],
    [552, 'User quota exceeded', { kind: 'rejected' }],
    [550, '5.4.5 Daily sending quota exceeded', { kind: 'failed', unreachable: false }],
    [554, '5.7.1 Relay access denied', { kind: 'failed', unreachable: true }],
  ])('that meets %i %s for any recipient is not called delivered', async (code, text, outcome) => {
    const { url: smtp, mails } = await startSmtp({
      onRcptTo: ({ address }, _session, done) =>
        done(address.startsWith('me') && refusal(code, text)),
    });
    const expected = { ...outcome, reason: expect.stringContaining(text) };

    expect(await deliver(ME, {}, { smtp })).toEqual(expected);
    expect(await deliver(`${ME},b@example.com`, {}, { smtp })).toEqual(expected);
    expect(mails).toMatchObject([{ to: ['b@example.com'] }]);
  });

  it.each([
    [550, '5.4.5 Daily user sending limit exceeded', { kind: 'failed', unreachable: false }],
    [554, '5.2.0 SubmissionQuotaExceededException', { kind: 'failed', unreachable: false }],
    [550, 'Too many messages from this account', { kind: 'failed', unreachable: false }],
    [554, '5.7.1 Relay access denied', { kind: 'failed', unreachable: true }],
    [554, 'Message rejected: address is not verified', { kind: 'failed', unreachable: true }],
    [552, '5.3.4 Message size limit exceeded', { kind: 'rejected' }],
    [552, '5.2.2 The mailbox is over quota', { kind: 'rejected' }],
    [554, '5.7.1 Spam, says smtp-relay.example.com', { kind: 'rejected' }],
  ])('that meets %i %s after its text is %j', async (code, text, outcome) => {
    const { url: smtp } = await startSmtp({
      onData: (stream, _session, done) =>
        stream.resume().on('end', () => done(refusal(code, text))),
    });

    expect(await deliver(ME, {}, { smtp })).toEqual({
      ...outcome,
      reason: expect.stringContaining(text),
    });
  });

  it('goes unencrypted if STARTTLS is offered and then refused, but never with a password', async () => {
    const heard = [];
    const replies = {
      EHLO: '250-host\r\n250-AUTH PLAIN\r\n250 STARTTLS',
      STAR: '454 4.7.0 No TLS',
      DATA: '354 Go on',
    };
    const server = createServer((socket) => {
      let isInText = false;
      socket.write('220 host\r\n');
      createInterface({ input: socket })
        .on('error', () => {})
        .on('line', (line) => {
          if (isInText && line !== '.') return;
          heard.push(line);
          isInText = line === 'DATA';
          socket.write(`${replies[line.slice(0, 4)] ?? '250 Ok'}\r\n`);
        });
    });
    const host = `127.0.0.1:${await listen(server)}`;

    expect(await deliver(ME, {}, { smtp: `smtp://${host}?ehlo=mon.example.com` })).toEqual(
      DELIVERED,
    );
    expect(heard.slice(0, 3)).toEqual([
      'EHLO mon.example.com',
      'STARTTLS',
      'MAIL FROM:<peercq@mon.example.com>',
    ]);
    expect(heard).toContain('.');

    await deliver(ME, {}, { smtp: `smtp://me:pw@${host}` });
    expect(heard.filter((line) => line.startsWith('AUTH'))).toEqual([]);
  });

  it.each([
    ['pi.example.com', '192.0.2.7', 'pi.example.com'],
    ['pi', '192.0.2.7', '[192.0.2.7]'],
    ['pi', 'fe80::7%eth0', '[IPv6:fe80::7]'],
  ])('from the host %s at %s greets as %s', (host, address, name) => {
    expect(greetingNameOf(parseMailServer('smtp://host', undefined), address, host)).toBe(name);
  });

  it.each([
    [{ smtp: 'mail.example.com:25' }, '--smtp takes'],
    [{ smtp: 'smtp://me:hun/ter2@host' }, '--smtp takes'],
    [{ smtp: 'smtp://host?ehlo=a%0D%0AQUIT' }, '?ehlo=HOSTNAME'],
    [{ smtp: 'smtp://host', mailFrom: 'nobody' }, '--mail-from takes'],
  ])('refuses the settings %j', (settings, message) => {
    expect(() => makeCourier(settings)).toThrow(message);
  });
});
