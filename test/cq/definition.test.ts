// biome-ignore-all lint/suspicious/noTemplateCurlyInString: these are a definition's placeholders
import { describe, expect, test } from 'vitest';
import {
  definitionSchema,
  parseDefinition,
  parseWithEnvironment,
} from '../../src/cq/definition.ts';
import { redact, scrub } from '../../src/cq/signing/secrets.ts';
import { basisOf, compileWatch } from '../../src/cq/watch/watch.ts';

const source = 'https://example.com/quotes';
const define = (fields = {}) => parseDefinition({ source, ...fields });
const compile = (fields) => compileWatch(define(fields));

function mistakeIn(fields, environment = {}) {
  try {
    parseWithEnvironment({ source, ...fields }, environment);
  } catch (error) {
    return error;
  }
  throw new Error('It was accepted.');
}

describe('fields', () => {
  test('only the source is needed', () => {
    expect(define()).toStrictEqual({
      name: expect.stringMatching(/^example\.com-quotes-\w{8}$/),
      ...{ source, item: 'text', when: 'changes', every: '1m', notify: [] },
    });
    expect(define({ source: 'tcp://db:5432' }).item).toBe('status');
    expect(compile({ source: 'peercq:overlay', item: 'json:$.dead' }).request.url).toBe(
      'peercq:overlay',
    );
  });

  test('what people write is brought into one shape, which then stays as it is', () => {
    const definition = define({
      Name: 2024,
      WHEN: '> 100',
      rearm: 5,
      headers: ['X-Id: 7', { Accept: 'text/html' }],
      body: { q: [1, '${KEY}'] },
      ignore: '\\d+ views',
      query: 'https://example.com/ibm',
      notify: 'mailto:me@example.com',
      on: 'office',
      stop: null,
      secrets: { KEY: 'k', UNUSED: 'u' },
    });

    expect(definition).toStrictEqual({
      ...{ name: '2024', source, item: 'text', when: '> 100', every: '1m', rearm: '5' },
      headers: { 'x-id': '7', accept: 'text/html' },
      body: '{"q":[1,"${KEY}"]}',
      ignore: ['\\d+ views'],
      query: { source: 'https://example.com/ibm', item: 'text' },
      notify: [{ url: 'mailto:me@example.com' }],
      on: ['office'],
      secrets: { KEY: 'k' },
    });
    expect(parseDefinition(definition)).toStrictEqual(definition);
    expect(definitionSchema.parse(definition)).toStrictEqual(definition);
  });

  test('a derived name is stable, readable, and tells watches of one URL apart', () => {
    expect(define({ item: 'css:#nasdaq', when: '> 100' }).name).toBe(
      'example.com-quotes-nasdaq-above-100-8t3il9hv',
    );
    expect(define({ every: '5s', notify: 'https://example.com/hook' }).name).toBe(define().name);

    const others = [
      {},
      { item: 'css:#a' },
      { item: 'css:.a' },
      { body: 'a' },
      { headers: { a: 1 } },
    ];
    expect(new Set(others.map((fields) => define(fields).name)).size).toBe(others.length);
    expect(define({ source: 'https://me:hunter2@example.com/?key=abc' }).name).toMatch(
      /^example\.com-\w{8}$/,
    );
  });

  test.each([
    [{ evrey: '5s' }, ['evrey'], undefined, /Did you mean "every"/],
    [{ url: source }, ['url'], undefined, /Did you mean "source"/],
    [{ source: null }, [], undefined, /source is missing/],
    [{ source: 'example.com/x' }, ['source'], 0, /no scheme/],
    [{ source: 'localhost:8080' }, ['source'], 0, /no scheme/],
    [{ source: 'file:///etc/hosts' }, ['source'], 0, /never reads a file/],
    [{ source: 'ftp://example.com' }, ['source'], 0, /cannot read ftp/],
    [{ source: 'http://exa mple.com' }, ['source'], 7, /not a valid URL/],
    [{ source: 'peercq:other' }, ['source'], 0, /peercq:overlay/],
    [{ source: 'tcp://db' }, ['source'], 0, /host and a port/],
    [{ source: 'tcp://db:1', item: 'text' }, ['item'], 0, /status and latency/],
    [{ source: 'tcp://db:1', body: 'x' }, ['body'], undefined, /Only an http/],
    [{ item: 'css:a[href' }, ['item'], 5, /selector/],
    [{ item: { css: 'a' } }, ['item'], 0, /Expected text/],
    [{ when: 'increases by x' }, ['when'], 13, /amount/],
    [{ rearm: 5 }, ['rearm'], 0, /needs a condition with </],
    [{ when: '> 5', rearm: '' }, ['rearm'], 0, /not a band/],
    [{ every: '@daily', timezone: '' }, ['timezone'], 0, /not a time zone/],
    [{ every: 30 }, ['every'], 0, /unit/],
    [{ timezone: 'UTC' }, ['timezone'], 0, /needs a cron/],
    [{ every: '@daily', timezone: 'Berlin' }, ['timezone'], 0, /not a time zone/],
    [{ timeout: '1h' }, ['timeout'], 0, /at most 5m/],
    [{ stop: '2030-02-30' }, ['stop'], 0, /not a stop condition/],
    [{ stop: 10 }, ['stop'], 0, /10 notifications/],
    [{ method: 'CONNECT' }, ['method'], 0, /GET, HEAD/],
    [{ charset: 'base64' }, ['charset'], 0, /charset/],
    [{ locale: 'german!' }, ['locale'], 0, /locale/],
    [{ headers: { A: 'x\r\nB: y' } }, ['headers', 'a'], 1, /one line/],
    [{ headers: { A: 1, a: 2 } }, ['headers', 'a'], undefined, /twice/],
    [
      { headers: { Authorization: 'Bearer ***' } },
      ['headers', 'authorization'],
      0,
      /Put the secret back/,
    ],
    [{ ignore: ['a', 'b('] }, ['ignore', 1], 1, /regular expression/],
    [{ query: { source, item: 'json:$[' } }, ['query', 'item'], 7, /JSON path/],
    [{ notify: [source, 'me@example.com'] }, ['notify', 1], 0, /mailto:/],
    [{ notify: { url: source, secert: 'x' } }, ['notify', 0, 'secert'], undefined, /"secret"/],
    [{ name: 'é'.repeat(101) }, ['name'], 0, /200 bytes/],
    [{ name: 'a\x1b[2J' }, ['name'], 1, /control/],
    [{ name: 'a\ud800' }, ['name'], 1, /Unicode/],
    [{ on: Array(65).fill('a') }, ['on'], undefined, /more than 64/],
    [{ body: 'x'.repeat(70_000) }, [], undefined, /at most 64KB/],
  ])('mistake %#', (fields, path, offset, message) => {
    expect(mistakeIn(fields)).toMatchObject({
      code: 'invalid',
      path,
      offset,
      message: expect.stringMatching(message),
    });
  });

  test.each([null, 'text', [], 5])('%j is no definition', (input) => {
    expect(() => parseDefinition(input)).toThrow(/Expected fields/);
  });
});

describe('a compiled watch', () => {
  test('equal requests share a fetch key, and different ones do not', () => {
    const keyOf = (fields) => compile(fields).fetchKey;
    expect(
      keyOf({ source: 'HTTPS://Example.com:443/a/../quotes#top', method: 'get', item: 'status' }),
    ).toBe(keyOf({}));
    expect(keyOf({ headers: { A: 1, b: 2 } })).toBe(keyOf({ headers: ['B: 2', 'a:1'] }));

    const withToken = (T) => ({ headers: { a: '${T}' }, secrets: { T } });
    const others = [{}, { method: 'POST' }, { body: 'a' }, withToken('1'), withToken('2')];
    expect(new Set(others.map(keyOf)).size).toBe(others.length);
  });

  test('watches share their equal parts', () => {
    const [a, b] = ['a', 'b'].map((name) => compile({ name, when: '> 5', notify: source }));
    for (const part of ['request', 'extraction', 'schedule', 'trigger', 'targets']) {
      expect(a[part]).toBe(b[part]);
    }
  });

  test('a body is posted, under the type that it has unless a header names one', () => {
    expect(compile({ body: { a: 1 } }).request).toMatchObject({
      method: 'POST',
      headers: { 'content-type': 'application/json' },
    });
    expect(
      compile({ body: '{', headers: { 'Content-Type': 'text/plain' } }).request.headers,
    ).toEqual({ 'content-type': 'text/plain' });
  });

  test('the timeout follows the interval, within bounds', () => {
    const fields = [{ every: '1s' }, { every: '9s' }, { every: '@daily' }, { timeout: '200ms' }];
    expect(fields.map((each) => compile(each).timeoutMs)).toEqual([5000, 9000, 30_000, 200]);
  });

  test.each([
    ['90d', { afterMs: 90 * 86_400_000 }],
    ['1 notification', { notifications: 1 }],
    ['2030-12-31', { at: Date.UTC(2030, 11, 31) }],
    ['2030-12-31 18:00', { at: Date.UTC(2030, 11, 31, 18) }],
    ['2030-12-31T18:00:00.000+01:00', { at: Date.UTC(2030, 11, 31, 17) }],
  ])('stop: %s', (stop, expected) => expect(compile({ stop }).stop).toEqual(expected));

  test('the basis follows what is read, not when or why', () => {
    const basis = basisOf(compileWatch(define()));
    expect(basisOf(compileWatch(define({ when: '> 1', every: '5s', name: 'x' })))).toBe(basis);
    for (const fields of [{ item: 'status' }, { locale: 'de' }, { ignore: 'x' }, { body: 'x' }]) {
      expect(basisOf(compileWatch(define(fields)))).not.toBe(basis);
    }
  });
});

describe('secrets', () => {
  const environment = {
    TOKEN: 'p@ss/w0rd $&',
    HOOK: 'https://hooks.slack.com/services/T1/B1/xyzzy42',
  };
  const definition = parseWithEnvironment(
    {
      source: 'https://me:hunter2@example.com/?api_key=literal1&page=2&keyword=tea&t=${TOKEN}',
      headers: { Authorization: 'Bearer ${TOKEN}', Cookie: 'sid=literal2', Accept: '*/*' },
      body: '{"password": "literal3", "author": "$${NOT}"}',
      query: { source, headers: { 'X-Api-Key': 'literal4' } },
      notify: ['${HOOK}', { url: source, secret: 'whsec_bGl0ZXJhbDU=' }],
    },
    environment,
  );

  test('are filled in only when the watch is compiled', () => {
    const { request, targets } = compileWatch(definition);
    expect(request.headers.authorization).toBe('Bearer p@ss/w0rd $&');
    expect(request.body).toContain('"${NOT}"');
    expect(targets[0]).toEqual({ url: environment.HOOK });
    expect(parseDefinition(definition)).toEqual(definition);
  });

  test('redact hides values and literal credentials, and nothing else', () => {
    expect(JSON.stringify(redact(definition))).not.toMatch(/literal|hunter2|w0rd|xyzzy|bGl0/);
    expect(redact(definition)).toMatchObject({
      source: 'https://me:***@example.com/?api_key=***&page=2&keyword=tea&t=${TOKEN}',
      headers: { authorization: 'Bearer ${TOKEN}', cookie: '***', accept: '*/*' },
      body: '{"password": "***", "author": "$${NOT}"}',
    });
  });

  test('scrub finds them in a message, however they were encoded', () => {
    const { url } = compileWatch(definition).request;
    expect(
      scrub(`${url} ${encodeURIComponent(environment.TOKEN)} /B1/xyzzy42 literal4`, definition),
    ).toBe('https://me:***@example.com/?api_key=***&page=2&keyword=tea&t=*** *** /***/*** ***');
    expect(scrub('HTTP 500, key 5', define({ body: '${N}', secrets: { N: '5' } }))).toBe(
      'HTTP 500, key ***',
    );
  });

  test('scrub takes a secret of any length', () => {
    const cookie = 'x'.repeat(60_000);
    expect(scrub(`sent ${cookie}`, define({ headers: { cookie } }))).toBe('sent ***');
  });

  test('a missing variable is named, at its position', () => {
    expect(mistakeIn({ body: 'a=${NOPE}' })).toMatchObject({
      offset: 2,
      message: expect.stringMatching(/NOPE is not set.*\$\$\{NOPE\}/),
    });
    expect(mistakeIn({ body: '${A}' }, { A: '' }).message).toMatch(/A is empty/);
    expect(mistakeIn({ body: '${constructor}' }).message).toMatch(/not set/);
    expect(mistakeIn({ body: '${A:-1}' }, { A: '1' }).message).toMatch(/only a variable's name/);
  });

  test('the filled-in text is checked, and no message shows a piece of it', () => {
    for (const field of ['source', 'item', 'when', 'every', 'stop', 'method', 'locale', 'notify']) {
      const { message, path } = mistakeIn({ [field]: '${S}' }, { S: 'xyzzy plugh' });
      expect(path[0]).toBe(field);
      expect(message).not.toMatch(/xyzzy|plugh/);
    }
    expect(mistakeIn({ when: 'contains "${S}" nor' }, { S: 'a-much-longer-secret' }).offset).toBe(
      16,
    );
  });
});
