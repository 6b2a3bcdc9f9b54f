import { expect, test } from 'vitest';
import { follow, press, sees, shareBrowser, signInLink } from '../support/browser.ts';
import { jsonLines, launch } from '../support/command.ts';
import { printed, startDaemon, startOrigin } from '../support/daemon.ts';

const open = shareBrowser();

const tokenOf = async (daemon) => (await daemon.json(['token']))[0].token;

test('the link signs in without the token entering a URL, a Referer, a cookie or the log', async () => {
  const daemon = await startDaemon();
  const [link, token] = [await signInLink(daemon), await tokenOf(daemon)];
  const { page, requests } = await open(link);
  await sees(page, 'Nothing is being watched yet');

  expect(page.url()).toBe(`${daemon.api}/#/`);
  expect([link, daemon.log, ...requests.map((request) => request.url())].join()).not.toContain(
    token,
  );
  expect(requests.map((request) => request.headers().referer).filter(Boolean)).toEqual([]);
  expect(await page.context().cookies()).toEqual([]);

  await page.reload();
  await sees(page, 'Nothing is being watched yet');
  await press(page, 'Sign out');
  await page.reload();
  await sees(page, 'Sign in to peercq');
});

test('replacing the token signs browsers out, and voids the links made before', async () => {
  const daemon = await startDaemon();
  const [link, old] = [await signInLink(daemon), await tokenOf(daemon)];
  const { page } = await open(link);
  await sees(page, 'Nothing is being watched yet');

  const [{ token }] = await daemon.json(['token', '--rotate']);
  await sees(page, 'no longer accepts');
  await page.goto(link);
  await sees(page, 'This sign-in link has expired');

  await page.getByLabel('Or paste').fill(old);
  await press(page, 'Sign in');
  await sees(page, 'That is not this peer’s token');
  await page.getByLabel('Or paste').fill(token);
  await press(page, 'Sign in');
  await sees(page, 'Nothing is being watched yet');
});

test('a page of another origin can neither use nor frame a signed-in dashboard', async () => {
  const daemon = await startDaemon();
  const other = await startOrigin({ '/': `<iframe src="${daemon.api}/"></iframe>` });
  await daemon.post({ name: 'kept', source: other.url(), every: '1h' });
  const { page, errors } = await open(await signInLink(daemon));
  await sees(page, 'kept');

  await page.goto(other.url());
  const outcome = await page.evaluate(async (api) => {
    const post = { method: 'POST', body: '{"cqs":["kept"]}', mode: 'no-cors' };
    await fetch(`${api}/v1/cqs/terminate`, { ...post, credentials: 'include' }).catch(() => {});
    return fetch(`${api}/v1/cqs`, { credentials: 'include' }).then(
      () => 'read',
      () => 'blocked',
    );
  }, daemon.api);

  expect(outcome).toBe('blocked');
  expect(errors.join()).toContain('frame-ancestors');
  expect(await daemon.json(['list'])).toMatchObject([{ name: 'kept' }]);
});

test('the page says when its peer is away, and carries on when it is back', async () => {
  const daemon = await startDaemon();
  const origin = await startOrigin({ '/': 'first' });
  await daemon.post({ name: 'page', source: origin.url(), every: '200ms' });
  await origin.polled('/');
  const { page } = await open(await signInLink(daemon));
  await follow(page, 'Notifications');
  origin.set('/', 'second');
  await sees(page, 'first → second');

  await daemon.stop();
  await sees(page.getByRole('alert'), 'This peer is not answering');
  origin.set('/', 'third');
  await daemon.start(['--api', new URL(daemon.api).host]);

  await sees(page, 'second → third');
  await page.getByRole('alert').waitFor({ state: 'detached' });
  expect(await page.getByRole('log').getByRole('listitem').count()).toBe(2);
});

test("the demo's link opens a dashboard that outlasts the crash", async () => {
  const demo = launch(['demo', '--json']);
  await printed(demo, () => /"dashboard".*\n/.test(demo.stdout));
  const [{ url }] = jsonLines(demo.stdout.match(/.*"dashboard".*/)[0]);

  const { page } = await open(url);
  await sees(page, 'kettle-price');
  await sees(page, 'Not answering:');
  await sees(page, '$42.00');
  demo.child.kill('SIGINT');
  expect(await demo.exited).toBe(0);
});
