// libp2p's private network, with a greeting that lets a dialler tell that its key is the wrong one.
import type { ConnectionProtector } from '@libp2p/interface';
import { preSharedKey } from '@libp2p/pnet';
import { byteStream } from '@libp2p/utils';
import { PeercqError } from '../../runtime/errors.ts';

const KEY_BYTES = 32;

/** pnet alone turns a wrong key into noise, which fails in several ways or just hangs. */
const GREETING = Buffer.from('peercq\r\n');

/** The progress event of a dial whose socket has opened, for which libp2p has none. */
export const CONNECTED = 'peercq:connected';

export class WrongNetworkKey extends Error {}

/** libp2p hands the dial's own options on. */
interface ProtectOptions {
  readonly signal?: AbortSignal;
  readonly onProgress?: (event: { type: string }) => void;
}

export function privateNetwork(networkKey: Uint8Array): ConnectionProtector {
  if (networkKey.length !== KEY_BYTES) {
    const cause = `The overlay's key has ${networkKey.length} bytes, not ${KEY_BYTES}`;
    throw new PeercqError('invalid', `${cause}: ask a member for a new invite.`);
  }

  const hex = Buffer.from(networkKey).toString('hex');
  const pnet = preSharedKey({ psk: Buffer.from(`/key/swarm/psk/1.0.0/\n/base16/\n${hex}`) })();

  return {
    async protect(plain, options?: ProtectOptions) {
      options?.onProgress?.({ type: CONNECTED });
      const connection = await pnet.protect(plain, options);
      if (plain.direction === 'inbound') {
        connection.send(Buffer.from(GREETING));
        return connection;
      }

      const reader = byteStream(connection);
      const greeting = await reader.read({ bytes: GREETING.length, signal: options?.signal });
      if (!GREETING.equals(greeting.subarray())) throw new WrongNetworkKey();
      return reader.unwrap();
    },
  };
}
