// Chooses a daemon's ports. A port that the user named must be free; others fall back to any port.
import type { Transport } from '../../src/overlay/transport.ts';
import { messageOf, PeercqError } from '../../src/runtime/errors.ts';
import type { Log } from '../../src/runtime/log.ts';
import { ApiServer, formatHostPort, type HostPort } from '../api/server.ts';
import { DEFAULT_API, DEFAULT_LISTEN } from './settings/setting-names.ts';
import type { Settings } from './settings/settings.ts';

const TCP_PORT = /(?<=\/tcp\/)\d+/;

/** The addresses to try, in order. */
export function listenChoices(
  { listen, announce }: Pick<Settings, 'listen' | 'announce'>,
  lastTime: string | undefined,
): string[] {
  if (listen !== undefined) {
    const lastPort = lastTime?.match(TCP_PORT)?.[0];
    const isAnyPort = listen.match(TCP_PORT)?.[0] === '0';
    return isAnyPort && lastPort ? [listen.replace(TCP_PORT, lastPort), listen] : [listen];
  }

  // An announced address relies on port forwarding, which would break if the port changed.
  const preferred = lastTime ?? DEFAULT_LISTEN;
  if (announce.length > 0 || preferred === 'none') return [preferred];
  return [preferred, preferred.replace(TCP_PORT, '0')];
}

/** Also gives the address to try first next time. */
export async function listenForPeers(
  settings: Settings,
  lastTime: string | undefined,
  log: Log,
  start: (listen: readonly string[]) => Promise<Transport>,
): Promise<{ transport: Transport; listen: string }> {
  return firstThatWorks(listenChoices(settings, lastTime), async (choice) => {
    const transport = await start(choice === 'none' ? [] : [choice]);
    const bound = settings.announce.length > 0 ? undefined : transport.addresses()[0];
    const listen = choice.replace(TCP_PORT, (asked) => bound?.match(TCP_PORT)?.[0] ?? asked);

    if (lastTime !== undefined && listen !== lastTime) {
      log.warn({ before: lastTime, now: listen }, 'Older invites name an address that has changed');
    }
    return { transport, listen };
  });
}

export function listenForClients(
  asked: HostPort | undefined,
  lastPort: number | undefined,
): Promise<ApiServer> {
  const host = asked?.host ?? DEFAULT_API.host;
  const ports = asked?.port ? [asked.port] : [lastPort ?? asked?.port ?? DEFAULT_API.port, 0];

  return firstThatWorks(ports, (port) =>
    ApiServer.listen({ host, port }).catch((error: unknown) => {
      const why = /EADDRINUSE/.test(messageOf(error)) ? 'the port is in use' : messageOf(error);
      throw new PeercqError(
        'refused',
        `Cannot serve the API on ${formatHostPort({ host, port })} (${why}): choose another address with --api, or port 0 for any free one.`,
      );
    }),
  );
}

async function firstThatWorks<Choice, Result>(
  choices: readonly Choice[],
  attempt: (choice: Choice) => Promise<Result>,
): Promise<Result> {
  let failure: unknown;
  for (const choice of choices) {
    try {
      return await attempt(choice);
    } catch (error) {
      failure = error;
    }
  }
  throw failure;
}
