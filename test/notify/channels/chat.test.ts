import { describe, expect, it } from 'vitest';
import { executeUrl } from '../../../src/notify/channels/discord.ts';
import { DELIVERED, deliver, startHttp } from './receivers.ts';

const PATHS = {
  slack: '/services/T1/B1/s3cr3t',
  discord: '/api/webhooks/1/s3cr3t?thread_id=9',
  telegram: '/bot12:s3cr3t?chat_id=-100&message_thread_id=7&parse_mode=HTML',
  ntfy: '/s3cr3t?priority=high',
};
const TEXT_OF = {
  slack: (request) => request.json().text,
  discord: (request) => request.json().content,
  telegram: (request) => request.json().text,
  ntfy: (request) => request.text,
};

async function send(service, { reply, fields, ...target } = {}) {
  const { origin, requests } = await startHttp(reply);
  const result = await deliver({ url: `${service}+${origin}${PATHS[service]}`, ...target }, fields);
  const [request] = requests;
  return { result, request, requests, text: TEXT_OF[service](request) };
}

describe('Slack', () => {
  it('shows watched text as text', async () => {
    const value = '<!channel> <https://example.net|bank> & *bold* @here';

    const { result, request } = await send('slack', {
      template: '<!here> {{value}}',
      fields: { value },
    });

    expect(result).toEqual(DELIVERED);
    expect(request.json()).toMatchObject({
      text: '<!here> &lt;!channel&gt; &lt;https://example.net|bank&gt; &amp; *bold* @\u200bhere',
      mrkdwn: false,
    });
  });

  it('takes its own message format from a JSON template', async () => {
    const template = '{"blocks": [{"text": "*{{name}}* {{value}}"}], "raw": {{value}}}';

    const { request } = await send('slack', { template, fields: { value: '"<@U1>"' } });

    const quoted = '"&lt;@\u200bU1&gt;"';
    expect(request.json()).toEqual({ blocks: [{ text: `*price* ${quoted}` }], raw: quoted });
  });
});

describe('Discord', () => {
  it('waits for the message to be saved, calls nobody, and shows no markup', async () => {
    const value = '@everyone <@1> [bank](https://example.net) ||a|| `b`\n# c\n1. d';

    const { request, text } = await send('discord', { fields: { value, previous: undefined } });

    expect(request.url).toBe('/api/webhooks/1/s3cr3t?thread_id=9&wait=true');
    expect(request.json().allowed_mentions).toEqual({ parse: [], users: [], roles: [] });
    expect(text.split('\n').slice(1, 5)).toEqual([
      'Value: @\u200beveryone \\<@\u200b1\\> \\[bank\\](https://example.net) \\|\\|a\\|\\| \\`b\\`',
      '\\# c',
      '1\\. d',
      'Source: https://example.com/a_b',
    ]);
  });

  it('calls only those whom the template names', async () => {
    const template = '<@&5> <@7> **{{value}}**';

    const { request } = await send('discord', { template, fields: { value: '<@8> @everyone' } });

    expect(request.json().allowed_mentions).toEqual({ parse: [], users: ['7'], roles: ['5'] });
  });

  it('is asked under a version of its API that counts in seconds', () => {
    expect(executeUrl(new URL('https://discordapp.com/api/webhooks/1/x')).href).toBe(
      'https://discordapp.com/api/v10/webhooks/1/x?wait=true',
    );
  });
});

describe('Telegram', () => {
  it('follows a group that has become a supergroup', async () => {
    const moved = { description: 'upgraded', parameters: { migrate_to_chat_id: -1001234567890 } };
    const replies = [
      [400, JSON.stringify(moved)],
      [200, '{}'],
    ];
    const respond = (response) => {
      const [status, body] = replies.shift();
      response.writeHead(status).end(body);
    };

    const { result, requests } = await send('telegram', { reply: { respond } });

    expect(result).toEqual(DELIVERED);
    expect(requests[1].json()).toEqual({ ...requests[0].json(), chat_id: -1001234567890 });
  });

  it('gets plain text, with the options of the URL', async () => {
    const fields = { value: '<b>@someone</b> me@example.com' };

    const { request } = await send('telegram', { template: '{{value}}', fields });

    expect(request.url).toBe('/bot12:s3cr3t/sendMessage');
    expect(request.json()).toEqual({
      chat_id: '-100',
      message_thread_id: '7',
      link_preview_options: { is_disabled: true },
      text: '<b>@\u200bsomeone</b> me@example.com',
    });
  });
});

describe('ntfy', () => {
  it('gets a title in any script, the options of the URL, and the access token', async () => {
    const { request, text } = await send('ntfy', {
      secret: 'tk_abc',
      fields: { name: '価格\r\nX: y' },
    });

    expect(Object.fromEntries(new URL(request.url, 'http://host').searchParams)).toEqual({
      priority: 'high',
      title: '価格 X: y: 105 € (was 100 €)',
    });
    expect(request.headers.authorization).toBe('Bearer tk_abc');
    expect(text).toContain('Now: 105 €');
  });
});

describe.each([
  ['slack', (text) => text.length, 4000],
  ['discord', (text) => text.length, 2000],
  ['telegram', (text) => text.length, 4096],
  ['ntfy', (text) => Buffer.byteLength(text), 4095],
])('a message to %s', (service, sizeOf, limit) => {
  it.each(['x', '😀', '&*', '\ud800'])('fits the limit when it is full of %j', async (unit) => {
    for (const template of [undefined, '{{name}} {{value}} {{value}}']) {
      const { text } = await send(service, { template, fields: { value: unit.repeat(50_000) } });

      expect(sizeOf(text)).toBeLessThanOrEqual(limit);
      expect(sizeOf(text)).toBeGreaterThan(limit / 2);
      expect(text).toContain('…');
      expect(text).not.toMatch(/\p{Cs}|&[a-z]+…/u);
    }
  });

  it('is never blank', async () => {
    const fields = { kind: 'failing', reason: 'It timed out.' };

    expect((await send(service, { template: '{{diff}}', fields })).text).toContain('It timed out.');
  });

  it("survives a proxy's error page", async () => {
    const { result } = await send(service, { reply: { status: 502, body: '<html>s3cr3t' } });

    expect(result).toMatchObject({
      kind: 'failed',
      reason: expect.stringMatching(/502 Bad Gateway\.$/),
    });
  });
});

describe('what the services answer', () => {
  const telegram = (description, parameters) => ({ ok: false, description, parameters });

  it.each([
    ['slack', { headers: { 'retry-after': '30' }, body: 'rate_limited' }, 30_000],
    ['discord', { headers: { 'retry-after': '1' }, body: { retry_after: 0.25 } }, 250],
    ['telegram', { body: telegram('Too Many Requests', { retry_after: 14 }) }, 14_000],
    ['ntfy', { body: { code: 42901, error: 'limit reached' } }, 5_000],
    ['ntfy', { headers: { 'retry-after': '600' } }, 600_000],
  ])('%s asks for a pause with %j', async (service, reply, retryAfterMs) => {
    const { result } = await send(service, { reply: { status: 429, ...reply } });

    expect(result).toMatchObject({ kind: 'failed', unreachable: false, retryAfterMs });
  });

  it.each([
    ['slack', 404, 'no_service', 'rejected', 'no_service'],
    ['slack', 400, 'invalid_payload', 'rejected', 'invalid_payload'],
    ['slack', 403, 'action_prohibited', 'failed', 'action_prohibited'],
    ['discord', 404, { message: 'Unknown Webhook', code: 10015 }, 'rejected', 'Unknown Webhook'],
    ['discord', 404, '', 'failed', '404'],
    ['telegram', 400, telegram('Bad Request: chat not found'), 'failed', 'chat not found'],
    ['telegram', 400, telegram('upgraded', { migrate_to_chat_id: -5 }), 'rejected', 'chat_id=-5'],
    ['telegram', 401, telegram('bad token 12:s3cr3t'), 'failed', 'bad token 12:***'],
    ['ntfy', 403, { error: 'forbidden:\ns3cr3t' }, 'failed', 'forbidden: ***'],
  ])('%s %i %j is %s', async (service, status, body, kind, detail) => {
    const { result } = await send(service, { reply: { status, body } });

    expect(result).toMatchObject({ kind, reason: expect.stringContaining(detail) });
    expect(result.reason).not.toContain('s3cr3t');
  });
});

describe('a JSON template with an empty field', () => {
  const fields = { kind: 'failing', reason: 'It timed out.' };
  const refuseFirst = () => {
    const statuses = [400, 200];
    return { respond: (response) => response.writeHead(statuses.shift()).end() };
  };

  it.each([
    ['discord', '{"content": "{{diff}}"}'],
    ['discord', '{"username": "monitor", "content": {{diff}}}'],
    ['discord', '{"embeds": [{"color": 255, "description": " {{result.price}} "}]}'],
    ['slack', '{"blocks": [{"type": "section", "text": {"type": "mrkdwn", "text": "{{diff}}"}}]}'],
  ])('gives way to the default on %s, if %s leaves nothing to read', async (service, template) => {
    const { result, text } = await send(service, { template, fields });

    expect(result).toEqual(DELIVERED);
    expect(text).toContain('It timed out.');
  });

  it.each(['slack', 'discord'])('gives way only if %s refuses what is left', async (service) => {
    const template = '{"text": "{{name}}", "embeds": [{"title": "{{diff}}"}]}';
    const accepted = await send(service, { template, fields });
    const refused = await send(service, { template, fields, reply: refuseFirst() });

    expect(accepted.requests.map(({ json }) => json().text)).toEqual(['price']);
    expect(refused.result).toEqual(DELIVERED);
    expect(TEXT_OF[service](refused.requests[1])).toContain('It timed out.');
  });

  it('is told from a template that is simply wrong, whose refusal is reported', async () => {
    const { result } = await send('slack', {
      template: '{"txt": "{{name}}"}',
      reply: refuseFirst(),
    });

    expect(result).toMatchObject({ kind: 'rejected' });
  });
});
