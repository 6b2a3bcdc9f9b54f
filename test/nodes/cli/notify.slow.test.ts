import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Webhook } from 'standardwebhooks';
import { describe, expect, it } from 'vitest';
import { CERT_PATH, startHttp, startSmtp } from '../../notify/channels/receivers.ts';
import { jsonLines, peercq, scratchFolder } from '../../support/command.ts';

describe('peercq notify', () => {
  it('sends a signed test message, and prints the outcome without secrets', async () => {
    const { origin, requests } = await startHttp({ tls: true });
    const secret = `whsec_${btoa('a secret of 24 bytes ...')}`;

    const { code, stdout } = await peercq([
      'notify',
      `${origin}/?token=t`,
      '--secret',
      secret,
      '--ca',
      CERT_PATH,
      '--json',
    ]);

    const { id } = new Webhook(secret).verify(requests[0].text, requests[0].headers);
    expect(code).toBe(0);
    expect(jsonLines(stdout)).toEqual([
      { target: `${origin}/?token=***`, channel: 'webhook', id, outcome: 'delivered' },
    ]);
  });

  it('sends mail through the server that a peer would use', async () => {
    const { url, mails } = await startSmtp();

    const { stdout } = await peercq(['notify', 'mailto:me@example.com'], {
      env: { PEERCQ_SMTP: url },
    });

    expect(stdout).toBe('Sent a test message to mailto:me@example.com (mail).\n');
    expect(mails).toMatchObject([{ to: ['me@example.com'] }]);
  });

  it("reads the peer's file of settings, and takes an empty variable for unset", async () => {
    const { url, mails } = await startSmtp();
    const config = join(scratchFolder(), 'peer.yaml');
    writeFileSync(config, `smtp: ${url}\nmail-from: attic@example.com`);

    await peercq(['notify', 'mailto:me@example.com'], {
      env: { PEERCQ_CONFIG: config, PEERCQ_SMTP: '', PEERCQ_CA: '' },
    });

    expect(mails).toMatchObject([{ from: 'attic@example.com' }]);
  });

  it('exits 1 if the target refuses, and 2 on bad usage', async () => {
    const { origin, port } = await startHttp({ status: 404 });

    expect(await peercq(['notify', origin])).toEqual({
      code: 1,
      stdout: '',
      stderr: `peercq: 127.0.0.1:${port} answered 404 Not Found.\n`,
    });
    expect(await peercq(['notify', 'mailto:me@example.com'])).toMatchObject({
      code: 2,
      stderr: expect.stringContaining('--smtp'),
    });
  });
});
