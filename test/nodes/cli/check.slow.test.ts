// `peercq check`, on the built command.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { certificate, origin, proxy } from '../../sources/origins.ts';
import { peercq, scratchFolder } from '../../support/command.ts';
import { closedPort } from '../../support/ports.ts';
import { COMMON_SPELLINGS } from '../../values/spellings.ts';

function fileWith(name, content) {
  const path = join(scratchFolder(), name);
  writeFileSync(path, content);
  return path;
}

test.each(COMMON_SPELLINGS)('reads %s (locale %s) as %s', async (text, locale, number, warns) => {
  const args = ['check', '-', '--json', ...(locale ? ['--locale', locale] : [])];
  const { code, stdout, stderr } = await peercq(args, { input: text });

  expect([code, JSON.parse(stdout)]).toEqual([0, { value: text, number }]);
  expect(stderr.includes('--locale')).toBe(warns);
});

test('reads a page over a private authority, through a proxy, with the source options', async () => {
  const tls = certificate(30);
  const site = await origin((_, response) => response.end('<p class=price>1.299 € at 12:30'), {
    tls,
  });
  const via = await proxy();

  const { code, stdout } = await peercq([
    ...['check', site.url, '--item', 'css:.price', '--locale', 'de', '--ignore', 'at [\\d:]+'],
    ...['--header', 'X-Key: k', '--body', 'q=1', '--json'],
    ...['--ca', fileWith('ca.pem', tls.cert), '--proxy', via.url],
  ]);

  expect([code, JSON.parse(stdout)]).toEqual([0, { value: '1.299 €', number: 1299 }]);
  expect(site.requests).toMatchObject([{ method: 'POST', body: 'q=1', headers: { 'x-key': 'k' } }]);
  expect(via.requests).toHaveLength(1);
});

test('prints a list a member a line, and nothing that could steer a terminal', async () => {
  const file = fileWith('list.json', '["a\\u001b[2Jb", {"c": 1}]');
  expect(await peercq(['check', file, '--item', 'json:$'])).toEqual({
    code: 0,
    stdout: 'a [2Jb\n{"c":1}\n',
    stderr: '(a list of 2)\n',
  });
});

test.each([
  [['--item', 'css:.price'], 1, 'built by scripts'],
  [['--item', 'css:div[id'], 2, '--item, column 8'],
  [['--item', 'status'], 2, 'A file has no status'],
  [['--charset', 'klingon'], 2, 'not a known charset'],
  [['--body-limit', '10B'], 1, '--body-limit'],
])('%j on a page exits with %i', async (args, code, words) => {
  const file = fileWith('app.html', '<div id=root></div><script src=app.js></script>');
  expect(await peercq(['check', file, '--json', ...args])).toEqual({
    code,
    stdout: '',
    stderr: expect.stringContaining(words),
  });
});

test('a source that cannot be read exits with 1, but a port that is down is a value', async () => {
  const address = `127.0.0.1:${await closedPort()}`;

  expect(await peercq(['check', `http://${address}`])).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('refused'),
  });
  expect(await peercq(['check', 'shop.test/page'])).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('https://'),
  });
  expect(await peercq(['check', `tcp://${address}`])).toMatchObject({ code: 0, stdout: 'down\n' });
});
