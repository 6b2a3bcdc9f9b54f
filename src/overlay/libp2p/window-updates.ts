// Batches yamux's window updates. It would send one for every frame, doubling a link's packets.
import type { Stream } from '@libp2p/interface';
import { YAMUX_UPDATE_BYTES } from './limits.ts';

/** Members that the library keeps private, and has no option for. */
interface Windowed {
  readonly recvWindow: number;
  readonly recvWindowCapacity: number;
  sendWindowUpdate(): void;
}

/** For a stream whose protocol is agreed: before that, an update may carry yamux's handshake. */
export function gatherWindowUpdates(stream: Stream): void {
  if (!isWindowed(stream)) return;

  const sendUpdate = stream.sendWindowUpdate.bind(stream);
  stream.sendWindowUpdate = (): void => {
    if (stream.recvWindow - stream.recvWindowCapacity >= YAMUX_UPDATE_BYTES) sendUpdate();
  };
}

function isWindowed(stream: Stream): stream is Stream & Windowed {
  return 'sendWindowUpdate' in stream && 'recvWindow' in stream && 'recvWindowCapacity' in stream;
}
