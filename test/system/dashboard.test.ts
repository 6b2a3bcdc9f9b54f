import { expect, test } from 'vitest';
import { card, field, follow, press, sees, shareBrowser, signInLink } from '../support/browser.ts';
import {
  eventually,
  startDaemon,
  startOrigin,
  startOverlay,
  startReceiver,
} from '../support/daemon.ts';

const open = shareBrowser();

const priced = (price) => `<p class="price">${price}</p>`;
const rowNames = (page) => page.getByRole('rowheader').getByRole('link').allTextContents();

test('a watch is created, fires, outlives a killed peer and is terminated', async () => {
  const peers = await startOverlay(3);
  const origin = await startOrigin({ '/kettle': priced('$49.00') });
  const receiver = await startReceiver();
  const { page, errors, requests } = await open(await signInLink(peers[0]));

  await sees(page, 'Nothing is being watched yet');
  await sees(page.getByRole('banner'), 'Live');
  await follow(page, 'New watch');
  await field(page, 'Source').fill(origin.url('/kettle'));
  await field(page, 'Item').fill('css:.price');
  await press(page, 'Try it');
  await sees(card(page, 'Preview'), 'Read as the number 49.');
  expect(await peers[0].json(['list'])).toEqual([]);

  await field(page, 'Check every').fill('200ms');
  await field(page, 'Name').fill('kettle');
  await field(page, 'Notify').fill(receiver.url);
  await press(page, 'Post watch');
  await sees(card(page, 'Value'), '$49.00');
  await sees(card(page, 'Plan'), 'css:.price');

  origin.set('/kettle', priced('$42.00'));
  await sees(card(page, 'Recent notifications'), '$49.00 → $42.00');
  await sees(card(page, 'Deliveries'), 'delivered');
  await sees(card(page, 'Value'), 'Low 42, high 49');

  await follow(page, 'Show on the ring');
  const entryOf = ({ name }) =>
    card(page, 'Peers')
      .getByRole('listitem')
      .filter({ has: page.getByRole('heading', { name }) });
  const { owner, executor } = await peers[0].show('kettle');
  await sees(entryOf(peers.find(({ id }) => id === owner)), /^owner$/);
  await sees(entryOf(peers.find(({ id }) => id === executor)), /^executor$/);

  const victim = peers.slice(1).find(({ id }) => id === executor) ?? peers[1];
  await sees(entryOf(victim), /^alive$/);
  await victim.kill();
  await sees(entryOf(victim), /^dead$/);
  await sees(page, `Not answering: ${victim.name}.`);

  await follow(page, 'Queries');
  await page.getByRole('img', { name: /Recent values: [12]\./ }).waitFor();
  await follow(page, 'Notifications');
  origin.set('/kettle', priced('$39.00'));
  await sees(page.getByRole('log'), '$42.00 → $39.00');

  await follow(page, 'kettle');
  await press(page, 'Terminate');
  await press(page, 'Terminate for good');
  await sees(page, 'Nothing is being watched yet');
  expect((await peers[0].show('kettle')).status).toBe('stopped');

  expect(errors).toEqual([]);
  expect(requests.filter((request) => !request.url().startsWith(`${peers[0].api}/`))).toEqual([]);
});

test('markup in a page or a name appears as text in every view', async () => {
  const markup = '<img src=x onerror=alert(1)><i>loud</i>';
  const long = (ending) => `${markup.replaceAll('<', '&lt;')} ${'and so on '.repeat(9)}${ending}`;
  const daemon = await startDaemon({ name: '<i>peer</i>' });
  const origin = await startOrigin({ '/': long('before') });
  await daemon.post({ name: markup, source: origin.url(), every: '200ms' });
  await origin.polled('/');
  origin.set('/', long('after').replace('loud', 'louder'));

  const { page, errors } = await open(await signInLink(daemon));
  const showsAsText = async (within, text) => {
    await sees(within, text);
    expect(await page.locator('i, main img').count()).toBe(0);
  };

  await showsAsText(page.getByRole('rowheader'), markup);
  await showsAsText(page.getByRole('cell'), '<i>louder</i>');
  await follow(page, markup);
  await showsAsText(page.locator('del'), '<i>loud</i>');
  await showsAsText(page.locator('ins'), '<i>louder</i>');
  await follow(page, 'Show on the ring');
  await showsAsText(card(page, 'Peers'), '<i>peer</i>');
  await follow(page, 'Notifications');
  await showsAsText(page.getByRole('log'), '<i>louder</i>');
  await page.goto(`${daemon.api}/#/new`);
  await field(page, 'Source').fill(origin.url());
  await press(page, 'Try it');
  await showsAsText(card(page, 'Preview'), '<i>louder</i>');
  expect(errors).toEqual([]);
});

test('the form shows each mistake at its field, and posts nothing', async () => {
  const daemon = await startDaemon({ allow: ['127.0.0.1/32'] });
  const origin = await startOrigin({ '/': priced('$5') });
  const barred = await startOrigin({ '/': priced('$5') }, { host: '127.0.0.2' });
  await daemon.post({ name: 'taken', source: origin.url(), every: '1h' });
  const { page, errors } = await open(await signInLink(daemon));
  await follow(page, 'New watch');

  await field(page, 'Source').fill(barred.url());
  await press(page, 'Try it');
  await sees(card(page, 'Preview'), '--allow-net');
  expect(barred.count()).toBe(0);

  await field(page, 'Source').fill(origin.url());
  await page.getByText('More options').click();
  for (const [label, wrong, advice] of [
    ['Source', 'file:///nowhere', /file/],
    ['Item', 'css:[', /selector/],
    ['Fire when', 'increses by 5', /increases/],
    ['Notify', 'pigeon://loft', /must start with/],
    ['Cooldown', 'a while', /duration/],
    ['Query source', 'nowhere', /URL/],
    ['Name', 'taken', /exists already/],
  ]) {
    const input = field(page, label);
    const right = await input.inputValue();
    await input.fill(wrong);
    await press(page, 'Post watch');

    await input.and(page.locator('[aria-invalid=true]:focus')).waitFor();
    const note = page.locator(`[id="${await input.getAttribute('aria-describedby')}"]`);
    expect(await note.textContent()).toMatch(advice);
    await input.fill(right);
  }

  expect(await daemon.json(['list'])).toMatchObject([
    { name: 'taken', definition: { every: '1h' } },
  ]);
  expect(errors).toEqual([]);
});

test('an edit keeps what the form does not show, and never overwrites a secret', async () => {
  const daemon = await startDaemon();
  const origin = await startOrigin({ '/': priced('$5') });
  const notify = [{ url: origin.url('/hook'), template: 'Changed' }];
  const [plain, secret] = await daemon.post([
    {
      name: 'plain',
      source: origin.url(),
      timeout: '7s',
      headers: { accept: 'text/html' },
      notify,
    },
    { name: 'secret', source: origin.url(), headers: { authorization: 'Bearer open-sesame' } },
  ]);
  const { definition } = await daemon.show('plain');
  const { page } = await open(await signInLink(daemon));

  await follow(page, 'plain');
  await follow(page, 'Edit');
  await field(page, 'Fire when').fill('< 3');
  await press(page, 'Save changes');
  await sees(card(page, 'Plan'), '< 3');
  expect((await daemon.show(plain.id)).definition).toEqual({ ...definition, when: '< 3' });

  await page.goto(`${daemon.api}/#/edit/${secret.id}`);
  await sees(page, 'It holds secrets');
  expect(await page.locator('form').count()).toBe(0);
});

test('the list pages past ended CQs, and searches all of them', async () => {
  const daemon = await startDaemon();
  const origin = await startOrigin({ '/': 'same' });
  const names = Array.from({ length: 90 }, (_, at) => `Item-${String(at).padStart(2, '0')}`);
  await daemon.post(names.map((name) => ({ name, source: origin.url(), every: '1h' })));
  await daemon.json(['terminate', ...names.slice(0, 10)]);
  const { page, errors } = await open(await signInLink(daemon));
  const lists = (expected) =>
    eventually(async () => expect(await rowNames(page)).toEqual(expected));

  await lists(names.slice(10, 35));
  await press(page, 'Next');
  await lists(names.slice(35, 60));
  await press(page, 'Previous');
  await lists(names.slice(10, 35));

  await field(page, 'Search by name').fill('ITEM-8');
  await lists(names.slice(80));
  await field(page, 'Search by name').fill('m-0');
  await sees(page, 'No name contains “m-0”');
  await field(page, 'Show ended').check();
  await lists(names.slice(0, 10));
  expect(errors).toEqual([]);
});

test('a CQ is paused, resumed and terminated by keyboard alone, on a narrow dark screen', async () => {
  const daemon = await startDaemon();
  const name = 'x'.repeat(90);
  const origin = await startOrigin({ [`/${name}`]: 'y'.repeat(500) });
  await daemon.post({ name, source: origin.url(`/${name}`) });
  const options = { viewport: { width: 320, height: 640 }, colorScheme: 'dark' };
  const { page, errors } = await open(await signInLink(daemon), options);

  const activate = async (role, label) => {
    const target = page.getByRole(role, { name: label, exact: true, disabled: false }).first();
    await target.waitFor();
    expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBe(320);
    for (let tabs = 0; !(await target.evaluate((it) => it === document.activeElement)); tabs++) {
      expect(tabs).toBeLessThan(40);
      await page.keyboard.press('Tab');
    }
    await page.keyboard.press('Enter');
  };
  const becomes = (status) =>
    eventually(async () => expect((await daemon.show(name)).status).toMatch(status));

  await activate('button', 'Switch to the light theme');
  await page.reload();
  await activate('button', 'Switch to the dark theme');
  await activate('link', 'Ring');
  await activate('link', name);
  await activate('link', 'Queries');
  await page.getByRole('rowheader').waitFor();
  await activate('link', name);
  await page.locator('h1:focus', { hasText: name }).waitFor();

  await activate('button', 'Pause');
  await becomes('paused');
  await activate('button', 'Resume');
  await becomes(/ok|pending/);
  await activate('button', 'Terminate');
  await activate('button', 'Terminate for good');
  await becomes('stopped');
  expect(errors).toEqual([]);
});

test('a stream query shows its rows, its inputs and its live plan', async () => {
  const daemon = await startDaemon();
  await daemon.post({
    name: 'large-orders',
    streams: { orders: { source: 'stream:orders' } },
    sql: 'SELECT id, amount FROM orders WHERE amount > 10',
  });
  const { page, errors } = await open(await signInLink(daemon));
  await follow(page, 'large-orders');
  await sees(card(page, 'Flow'), '0 rows');

  const input = '{"id":"small","amount":5}\n{"id":"<i>large</i>","amount":50}\n';
  await daemon.json(['publish', 'orders'], { input });
  await sees(card(page, 'Flow'), '2 rows');
  await sees(card(page, 'Operators').getByRole('listitem').first(), /^1 row$/);

  const cells = card(page, 'Recent notifications').getByRole('cell');
  await cells.first().waitFor();
  expect(await cells.allTextContents()).toEqual(['<i>large</i>', '50']);
  expect(errors).toEqual([]);
});
