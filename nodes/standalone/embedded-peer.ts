// A peer inside another command: alone, listening on nothing, and keeping nothing on disk.
import { randomBytes, randomUUID } from 'node:crypto';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Account } from '../../src/cq/signing/signature.ts';
import { startLibp2pTransport } from '../../src/overlay/libp2p/libp2p-transport.ts';
import { generatePeerKey } from '../../src/overlay/libp2p/peer-key.ts';
import { Peer } from '../../src/peer/peer.ts';
import { SpillFolder } from '../../src/runtime/level/level-spill-disk.ts';
import type { Log } from '../../src/runtime/log.ts';
import { systemMachine } from '../../src/runtime/machine.ts';
import type { Cleanup } from '../daemon/cleanup.ts';
import { openPeerIo } from '../daemon/peer-io.ts';
import type { OutboundSettings } from '../daemon/settings/settings.ts';
import { memoryStorage } from './memory-storage.ts';

/** The peer stops when `cleanup` runs. */
export async function startEmbeddedPeer(
  settings: OutboundSettings,
  log: Log,
  cleanup: Cleanup,
): Promise<Peer> {
  const io = openPeerIo(settings, cleanup);
  const transport = await startLibp2pTransport({
    privateKey: await generatePeerKey(),
    networkKey: randomBytes(32),
    listen: [],
    announce: [],
    clock: io.clock,
    log,
  });
  cleanup.add(transport);

  const spill = cleanup.add(await SpillFolder.at(join(tmpdir(), `peercq-spill-${randomUUID()}`)));
  const account = new Account(Account.generateKey());
  const peer = await Peer.start(
    { name: 'local', account, donation: 'auto', rf: 0, replication: 'eager', preset: 'lan' },
    {
      ...io,
      log,
      storage: memoryStorage(),
      spill,
      transport,
      machine: systemMachine(tmpdir()),
    },
  );
  cleanup.add({ close: () => peer.stop() });
  return peer;
}
