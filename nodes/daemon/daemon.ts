// A peer as a process: its directory, its sockets and its API, opened and closed in order.
import { randomBytes } from 'node:crypto';
import { hostname } from 'node:os';
import { join } from 'node:path';
import { Account } from '../../src/cq/signing/signature.ts';
import { startLibp2pTransport } from '../../src/overlay/libp2p/libp2p-transport.ts';
import { generatePeerKey } from '../../src/overlay/libp2p/peer-key.ts';
import { Peer } from '../../src/peer/peer.ts';
import { attempt } from '../../src/runtime/errors.ts';
import { SpillFolder } from '../../src/runtime/level/level-spill-disk.ts';
import { openLevelStorage } from '../../src/runtime/level/level-storage.ts';
import type { Log } from '../../src/runtime/log.ts';
import { systemMachine } from '../../src/runtime/machine.ts';
import type { Storage } from '../../src/runtime/storage.ts';
import type { ApiServer } from '../api/server.ts';
import type { Service } from '../api/service.ts';
import { Cleanup } from './cleanup.ts';
import { DataDirectory } from './directory/data-directory.ts';
import { FILES } from './directory/layout.ts';
import {
  keyFromText,
  keyToText,
  loadState,
  type Membership,
  saveState,
} from './directory/saved-state.ts';
import { readInvite, writeInvite } from './joining/invite.ts';
import { resolveMembership } from './joining/membership.ts';
import { NAME_MAX_CHARS } from './limits.ts';
import { openPeerIo } from './peer-io.ts';
import { listenForClients, listenForPeers } from './ports.ts';
import type { Settings } from './settings/settings.ts';

interface Parts {
  readonly peer: Peer;
  readonly api: ApiServer;
  readonly directory: DataDirectory;
  readonly storage: Storage;
  readonly membership: Membership;
  readonly token: string;
  readonly hosts: readonly string[];
  readonly log: Log;
}

export class Daemon implements Service {
  readonly peer: Peer;
  readonly apiUrl: string;
  readonly hosts: readonly string[];
  /** Resolves once the peer has left its overlay. The caller then stops the daemon. */
  readonly left: Promise<void>;
  readonly #parts: Parts;
  readonly #cleanup: Cleanup;
  #token: string;
  #onLeft = (): void => {};
  #leaving: Promise<void> | undefined;

  private constructor(parts: Parts, cleanup: Cleanup) {
    this.peer = parts.peer;
    this.apiUrl = parts.api.url;
    this.hosts = parts.hosts;
    this.left = new Promise((resolve) => {
      this.#onLeft = resolve;
    });
    this.#parts = parts;
    this.#cleanup = cleanup;
    this.#token = parts.token;
    cleanup.add({ close: () => this.#handOver() });
  }

  /** Resolves once the peer has joined and serves. If it rejects, nothing is left open. */
  static async start(settings: Settings, log: Log): Promise<Daemon> {
    const cleanup = new Cleanup();
    try {
      const parts = await assemble(settings, log, cleanup);
      const daemon = new Daemon(parts, cleanup);
      await parts.api.serve(daemon, log);
      parts.directory.writeEndpoint(daemon.apiUrl, parts.token);
      return daemon;
    } catch (error) {
      await cleanup.run();
      throw error;
    }
  }

  token(): string {
    return this.#token;
  }

  async rotateToken(): Promise<string> {
    const token = newToken();
    await saveState(this.#parts.storage, { token });
    this.#parts.directory.writeEndpoint(this.apiUrl, token);
    this.#token = token;
    this.#parts.log.info({}, 'Replaced the API token');
    return token;
  }

  invite({ guest }: { readonly guest: boolean }): string {
    const { networkKey, accountKey, rf } = this.#parts.membership;
    const invite = writeInvite({
      networkKey: keyFromText(networkKey),
      accountKey: guest ? null : keyFromText(accountKey),
      rf,
      contacts: this.peer.contacts(),
    });
    this.#parts.log.info({ guest }, 'Gave out an invite');
    return invite;
  }

  async leave(): Promise<void> {
    this.#leaving ??= this.peer.leave();
    try {
      await this.#leaving;
    } catch (error) {
      this.#leaving = undefined;
      throw error;
    }

    this.#onLeft();
    this.#parts.directory.markLeft();
  }

  /** Hands work over, then closes everything. */
  stop(): Promise<void> {
    return this.#cleanup.run();
  }

  async #handOver(): Promise<void> {
    // The API closes first, so that no client is left waiting on a peer that has stopped.
    await this.#parts.api.close();
    await (this.#leaving?.catch(() => this.peer.stop()) ?? this.peer.stop());
  }
}

async function assemble(settings: Settings, log: Log, cleanup: Cleanup): Promise<Parts> {
  const io = openPeerIo(settings, cleanup);
  const directory = cleanup.add(await DataDirectory.open(settings.data));
  const storage = cleanup.add(await openLevelStorage(directory.storePath));
  const spill = cleanup.add(await SpillFolder.at(join(directory.path, FILES.spill)));
  const saved = loadState(storage);

  const invite = settings.join ?? (saved.joining ? readInvite(saved.joining) : undefined);
  const membership = resolveMembership({ saved: saved.membership, invite, rf: settings.rf });
  const peerKey = saved.peerKey ?? keyToText(await generatePeerKey());
  const token = saved.token ?? newToken();

  const api = cleanup.add(await listenForClients(settings.api, saved.apiPort));
  const { transport, listen } = await listenForPeers(settings, saved.listen, log, (addresses) =>
    startLibp2pTransport({
      privateKey: keyFromText(peerKey),
      networkKey: keyFromText(membership.networkKey),
      listen: addresses,
      announce: settings.announce,
      clock: io.clock,
      log,
    }),
  );
  cleanup.add(transport);

  const name = settings.name ?? saved.name ?? defaultName(transport.peer);
  const joining = invite && !saved.membership ? writeInvite(invite) : undefined;
  await saveState(storage, { peerKey, joining });

  const { donation, replication, preset } = settings;
  const account = new Account(keyFromText(membership.accountKey));
  const peer = await Peer.start(
    { name, account, donation, rf: membership.rf, replication, preset, join: invite?.contacts },
    { ...io, log, storage, spill, transport, machine: systemMachine(directory.path) },
  ).catch(async (error: unknown) => {
    await attempt(saveState(storage, { joining: undefined }));
    throw error;
  });

  const records = { membership, token, name, listen, apiPort: api.address.port };
  await saveState(storage, { ...records, joining: undefined }).catch(async (error: unknown) => {
    await peer.stop();
    throw error;
  });
  const hosts = [...settings.apiHosts, (settings.api?.host ?? 'localhost').toLowerCase()];
  return { peer, api, directory, storage, membership, token, hosts, log };
}

/** The end of the id tells apart peers that share a machine, or a host name such as "raspberrypi". */
function defaultName(peer: string): string {
  const suffix = `-${peer.slice(-4).toLowerCase()}`;
  const host = hostname().replace(/\..*/, '').toLowerCase() || 'peer';
  return host.slice(0, NAME_MAX_CHARS - suffix.length) + suffix;
}

function newToken(): string {
  return randomBytes(32).toString('hex');
}
