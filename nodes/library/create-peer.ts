// A full peer inside the user's process: the daemon of `peercq start`, without its terminal.
import { PeercqError } from '../../src/runtime/errors.ts';
import type { Daemon } from '../daemon/daemon.ts';
import { flagOf, SETTING_NAMES } from '../daemon/settings/setting-names.ts';
import { type Backend, connectionTo } from './connection.ts';
import { refuseUnknown } from './options.ts';
import type { Peer, PeerOptions } from './types.ts';

const OPTIONS = SETTING_NAMES.filter((name) => name !== 'join').map(flagOf);

interface Session extends Backend {
  stop(): Promise<void>;
  readonly id: string;
}

/** It does nothing until `join`. */
export function createPeer(options: PeerOptions): Peer {
  refuseUnknown('createPeer', options, OPTIONS);
  if (!options.data) {
    throw new PeercqError('invalid', "createPeer needs data: a folder for the peer's state.");
  }

  let latest: Promise<Session | undefined> = Promise.resolve(undefined);
  const running = async (): Promise<Session | undefined> => {
    const session = await latest;
    return session?.ended?.aborted ? undefined : session;
  };

  const connection = connectionTo(async () => {
    const session = await running();
    if (session) return session;
    throw new PeercqError('unavailable', 'This peer is not running: call its join() first.');
  });

  return {
    ...connection,
    async join(invite) {
      const before = latest;
      const joined = before.then(async (session) => {
        if (session && !session.ended?.aborted) {
          throw new PeercqError('refused', 'This peer has joined already: stop() it first.');
        }
        await session?.stop();
        return openSession(await startDaemon(options, invite));
      });
      latest = joined.catch(() => before);
      return (await joined).id;
    },
    stop: async () => (await latest)?.stop(),
  };
}

async function startDaemon(options: PeerOptions, join: string | undefined): Promise<Daemon> {
  // Loaded only now, so that a program that merely connects does not pay for libp2p.
  const [{ Daemon }, { openLog }, { readSettings }] = await Promise.all([
    import('../daemon/daemon.ts'),
    import('../daemon/log.ts'),
    import('../daemon/settings/settings.ts'),
  ]);
  const { api = '127.0.0.1:0', logLevel = 'warn' } = options;
  const settings = await readSettings({ ...options, api, logLevel, join }, {});
  return Daemon.start(settings, openLog(settings.logLevel));
}

function openSession(daemon: Daemon): Session {
  const end = new AbortController();
  let stopping: Promise<void> | undefined;
  const stop = (): Promise<void> => {
    end.abort();
    stopping ??= daemon.stop();
    return stopping;
  };

  // `peercq leave` ends it too. A failure to stop is reported by the next stop() or leave().
  daemon.left.then(stop).catch(() => {});

  return {
    id: daemon.peer.id,
    peer: daemon.peer,
    ended: end.signal,
    invite: (kind) => daemon.invite(kind),
    leave: () => daemon.leave().then(stop),
    stop,
  };
}
