import { expect, test } from 'vitest';
import { eventually, startDaemon, startOrigin } from '../support/daemon.ts';

test('an imported urlwatch job runs, and importing it again changes nothing', async () => {
  const page = (price) => `<p>Now ${price}</p><p id="price">${price}</p>`;
  const origin = await startOrigin({ '/kettle': page('$20') });
  const daemon = await startDaemon();
  const subscriber = await daemon.subscribe();

  const input = `name: kettle\nurl: ${origin.url('/kettle')}\nfilter: element-by-id:price,html2text\n`;
  const importing = () => daemon.json(['import', '-', '--every', '200ms'], { input });
  expect(await importing()).toMatchObject([{ name: 'kettle', outcome: 'created' }]);

  for (const price of ['$20.00', '$18']) {
    await origin.polled('/kettle');
    origin.set('/kettle', page(price));
  }
  await eventually(() =>
    expect(subscriber.notifications).toMatchObject([
      { kind: 'fired', previous: '$20', value: '$18' },
    ]),
  );
  expect(await importing()).toMatchObject([{ name: 'kettle', outcome: 'unchanged' }]);
});
