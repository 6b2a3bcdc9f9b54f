import { expect, test } from 'vitest';
import { eventually, startDaemon } from '../support/daemon.ts';
import { startMosquitto } from './mosquitto.ts';

test('100 queries make one subscription at mosquitto, and one more when it has restarted', async () => {
  const [broker, daemon] = [await startMosquitto(), await startDaemon()];
  const sensor = await broker.client();
  const subscriber = await daemon.subscribe();
  const subscriptions = () => broker.log.match(/ alerts\/\+\/level$/gm) ?? [];
  const told = (test) => subscriber.notifications.filter(test);
  const rows = () => subscriber.notifications.flatMap((one) => one.rows ?? []);

  await daemon.post(
    Array.from({ length: 100 }, (_, least) => ({
      name: `from-${least}`,
      streams: { s: `${broker.url}/alerts/+/level` },
      sql: `SELECT value FROM s WHERE value >= ${least}`,
    })),
  );
  await eventually(async () =>
    expect(await daemon.json(['explain', 'from-99'])).toMatchObject([
      { inputs: [{ state: 'up' }] },
    ]),
  );
  await sensor.publishAsync('alerts/a/level', '99');
  await eventually(() => expect(rows()).toEqual(Array(100).fill({ value: 99 })));
  expect(subscriptions()).toHaveLength(1);

  await broker.kill();
  await eventually(() => expect(told(({ kind }) => kind === 'failing')).toHaveLength(100));
  broker.start();
  await eventually(() => expect(told(({ kind }) => kind === 'recovered')).toHaveLength(100));
  expect(told(({ exact }) => exact === false)).toHaveLength(100);

  await (await broker.client()).publishAsync('alerts/b/level', '9');
  await eventually(() => expect(rows()).toHaveLength(110));
  expect(subscriptions()).toHaveLength(2);
});
