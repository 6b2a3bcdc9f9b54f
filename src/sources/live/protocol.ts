// What MQTT, server-sent events and WebSockets have in common.
import type { Cancel, Clock } from '../../runtime/clock.ts';
import type { FetchFailure } from '../fetcher.ts';
import { QUIET_MS, UNFINISHED_MAX_BYTES } from '../limits.ts';
import { failure, noAnswer } from '../network/failures.ts';

/** A field that a message's rows get, unless they have their own. */
export type ExtraField = readonly [field: string, value: string];

export interface Receiver {
  /** `isResumed` if the source will send what came since the last connection. */
  opened(isResumed: boolean): void;
  message(payload: string | Uint8Array, extra?: ExtraField): void;
}

export interface ConnectionLoss extends FetchFailure {
  /** How long the source asked to be left alone. */
  readonly waitMs?: number;
}

export interface Protocol {
  /**
   * Makes one connection, and settles when it is lost or cannot be made. The caller then aborts
   * the signal, as it also may earlier, and the protocol must let go of everything.
   */
  connect(receiver: Receiver, signal: AbortSignal): Promise<ConnectionLoss>;
}

/** Pings a quiet connection, and calls `onDead` if it stays silent. */
export function keepAlive(
  clock: Clock,
  socket: { readonly bytesRead: number },
  ping: () => void,
  onDead: () => void,
): Cancel {
  let seenBytes = socket.bytesRead;
  let isPinged = false;

  const check = (): void => {
    const isQuiet = socket.bytesRead === seenBytes;
    if (isQuiet && isPinged) {
      onDead();
      return;
    }

    seenBytes = socket.bytesRead;
    isPinged = isQuiet;
    cancel = clock.after(QUIET_MS, check);
    if (isQuiet) ping();
  };
  let cancel = clock.after(QUIET_MS, check);
  return () => cancel();
}

export function closedBy({ host }: URL): ConnectionLoss {
  return noAnswer(`${host} closed the connection.`);
}

export function fellSilent({ host }: URL): ConnectionLoss {
  return noAnswer(`${host} has stopped answering.`);
}

export function endlessMessage({ host }: URL): ConnectionLoss {
  const most = `${UNFINISHED_MAX_BYTES / 2 ** 20}MB`;
  return failure(`${host} sent a message of more than ${most}, so the connection was dropped.`);
}

export function refusedWith(status: number, { host }: URL): ConnectionLoss {
  const remedy = status === 401 || status === 403 ? 'credentials' : 'URL';
  const isPassing = status >= 500 || status === 429;
  return failure(`${host} answered ${status}.${isPassing ? '' : ` Check the ${remedy}.`}`);
}
