// Two peers in one program watch a price. One leaves, and the other still reports the drop.
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { createServer } from 'node:http';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createPeer, type Peer } from 'peercq';

let price = 49;
const shop = createServer((_request, response) => response.end(JSON.stringify({ price })));
await once(shop.listen(0, '127.0.0.1'), 'listening');
const address = shop.address();
const source = `http://127.0.0.1:${typeof address === 'object' && address?.port}/kettle`;

const folder = mkdtempSync(join(tmpdir(), 'peercq-example-'));
const peerNamed = (name: string): Peer =>
  createPeer({
    name,
    data: join(folder, name),
    listen: '/ip4/127.0.0.1/tcp/0',
    allowNet: ['127.0.0.1'],
  });
const [first, second] = [peerNamed('first'), peerNamed('second')];

try {
  await first.join();
  await second.join(await first.invite());

  const notifications = await second.subscribe();
  await first.post({ name: 'kettle', source, item: 'json:$.price', when: '< 40', every: '200ms' });
  await first.leave();

  price = 39;
  for await (const { name, kind, value } of notifications) {
    console.log(`${name} ${kind} at ${value}`);
    break;
  }
  await second.terminate('kettle');
} finally {
  await Promise.all([first.stop(), second.stop()]);
  shop.close();
  rmSync(folder, { recursive: true });
}
