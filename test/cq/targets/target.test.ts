import { describe, expect, it } from 'vitest';
import { checkTarget, parseTarget, redactTarget } from '../../../src/cq/targets/target.ts';

const variable = (name) => `\${${name}}`;

describe('a target', () => {
  it.each([
    ['https://example.com/hook', 'webhook'],
    ['https://hooks.slack.com.example.com/services/a', 'webhook'],
    ['https://example.com?mail=me@ntfy.sh', 'webhook'],
    ['https://hooks.slack.com/services/T/B/X', 'slack'],
    ['slack+https://chat.example.com/hooks/x', 'slack'],
    [' HTTPS://Canary.Discord.com/api/v10/webhooks/1/x\n', 'discord'],
    ['https://discordapp.com/api/webhooks/1/x?thread_id=2', 'discord'],
    ['https://api.telegram.org/bot1:x/sendMessage?chat_id=@news', 'telegram'],
    ['https://me:pw@ntfy.sh/topic', 'ntfy'],
    ['ntfy+http://localhost:8080/push/topic', 'ntfy'],
    ['mailto:zoë@example.com,b@example.com', 'mail'],
    ['mqtts://[::1]/a/b', 'mqtt'],
  ])('%j is for the channel %s', (url, channel) => {
    expect(parseTarget({ url }).channel).toBe(channel);
  });

  it.each([
    [{ url: 'example.com/s3cr3t' }, 'must start with'],
    [{ url: 'file:///s3cr3t' }, 'must start with'],
    [{ url: 'slack+ftp://host/s3cr3t' }, 'must start with'],
    [{ url: 'me@example.com' }, 'write mailto:'],
    [{ url: 'me:s3cr3t@example.com' }, 'must start with'],
    [{ url: 'https://me:s3cr3t@host:port/' }, 'not a valid URL'],
    [{ url: 'https://example.com\\@ntfy.sh/s3cr3t' }, 'not a valid URL'],
    [{ url: 'https://me:***@example.com/' }, 'put the secret back'],
    [{ url: 'mailto:me' }, 'bad address'],
    [{ url: 'mailto:me@example.com%0D%0ABcc:x@example.net' }, 'bad address'],
    [{ url: 'mailto:me@example.com?subject=Hi' }, 'Subject:'],
    [{ url: 'mqtt://me:s3cr3t@broker' }, 'a broker and a topic'],
    [{ url: 'mqtt://broker/a/#' }, 'wildcards'],
    [{ url: 'mqtt://broker/+/a' }, 'wildcards'],
    [{ url: 'https://ntfy.sh/' }, 'ends in a topic'],
    [{ url: 'https://discord.com/channels/1/s3cr3t' }, 'webhook URL'],
    [{ url: 'https://api.telegram.org/bot1:s3cr3t/sendMessage' }, 'chat_id'],
    [{ url: 'https://example.com', secret: 'my s3cr3t!' }, 'whsec_'],
    [{ url: 'https://example.com', secret: 'whsec_' }, 'whsec_'],
    [{ url: 'https://example.com', secret: '' }, 'whsec_'],
    [{ url: 'mailto:me@example.com', secret: 's3cr3t' }, 'Only webhook and ntfy'],
    [{ url: 'https://example.com', template: '{{nme}}' }, 'unknown field'],
  ])('%j is refused without its secret', (target, cause) => {
    expect(() => checkTarget(target)).toThrow(
      expect.objectContaining({ code: 'invalid', message: expect.stringContaining(cause) }),
    );
    expect(() => checkTarget(target)).not.toThrow('s3cr3t');
  });

  it.each([
    [
      'https://me:p@ss@example.com/a?b=1&api_key=k#c',
      'https://me:***@example.com/a?b=1&api_key=***#c',
    ],
    ['mqtt://token@broker/a', 'mqtt://***@broker/a'],
    ['https://hooks.slack.com/services/T/B/X', 'https://hooks.slack.com/services/***'],
    ['slack+https://example.com/a/b', 'slack+https://example.com/***'],
    [
      'https://discord.com/api/webhooks/1/x?thread_id=2',
      'https://discord.com/api/webhooks/1/***?thread_id=2',
    ],
    [
      'https://api.telegram.org/bot1:x/sendMessage?chat_id=2',
      'https://api.telegram.org/bot***/sendMessage?chat_id=2',
    ],
    ['https://ntfy.sh/topic/?auth=x', 'https://ntfy.sh/***/?auth=***'],
    [
      `https://hooks.slack.com/services/T/B/${variable('X')}`,
      `https://hooks.slack.com/services/***${variable('X')}`,
    ],
    [
      `https://me:pw@${variable('HOST')}:${variable('PORT')}/`,
      `https://me:***@${variable('HOST')}:${variable('PORT')}/`,
    ],
  ])('%s is shown as %s', (url, shown) => {
    expect(redactTarget({ url })).toStrictEqual({ url: shown });
    expect(redactTarget({ url: shown }).url).toBe(shown);
  });

  it.each([
    'https://example.com/users/@me?page=2',
    'mailto:me@example.com',
    variable('HOOK'),
    `https://me:${variable('PASSWORD')}@example.com/?token=${variable('TOKEN')}`,
    `https://api.telegram.org/bot${variable('ID')}:${variable('TOKEN')}?chat_id=1`,
  ])('%s has nothing to hide', (url) => {
    expect(redactTarget({ url }).url).toBe(url);
  });

  it('hides its secret, but not the name of the variable that holds it', () => {
    const url = 'https://example.com';

    expect(redactTarget({ url, secret: 'whsec_YQ==', template: 't' })).toEqual({
      url,
      secret: '***',
      template: 't',
    });
    expect(redactTarget({ url, secret: variable('KEY') }).secret).toBe(variable('KEY'));
  });
});
