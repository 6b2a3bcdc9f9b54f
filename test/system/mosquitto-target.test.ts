import { describe, expect, it } from 'vitest';
import { DELIVERED, deliver, FIRED } from '../notify/channels/receivers.ts';
import { startMosquitto } from './mosquitto.ts';

/** Returns what a subscriber to the allowed topics has heard. */
async function startWithSubscriber() {
  const { url, client } = await startMosquitto();
  const subscriber = await client();
  const heard = [];
  subscriber.on('message', (topic, payload, { qos }) =>
    heard.push([topic, qos, JSON.parse(payload)]),
  );
  await subscriber.subscribeAsync('alerts/#', { qos: 1 });
  return { url, heard };
}

describe('mosquitto', () => {
  it('passes a notification on to its subscribers', async () => {
    const { url, heard } = await startWithSubscriber();

    expect(await deliver(`${url}/alerts/price`)).toEqual(DELIVERED);
    await expect.poll(() => heard).toEqual([['alerts/price', 1, FIRED]]);
  });

  it('is not thought to have taken what its access rules drop', async () => {
    const { url } = await startWithSubscriber();

    expect(await deliver(`${url}/forbidden`)).toMatchObject({
      kind: 'failed',
      reason: expect.stringContaining('Not authorized'),
    });
  });
});
