// The way out to sources: the guarded client in a daemon, virtual origins in the simulator.
import type { SourceRequest } from '../cq/watch/reading.ts';

export interface SourceResponse {
  readonly kind: 'response';
  /** After redirects. */
  readonly url: string;
  readonly status: number;
  /** Names are in lower case. */
  readonly headers: Readonly<Record<string, string>>;
  /** Decompressed, but not yet decoded. */
  readonly body: Uint8Array;
  readonly latencyMs: number;
  /** When the server's certificate expires, in milliseconds since the epoch. */
  readonly certificateExpiresAt?: number;
}

export interface FetchFailure {
  readonly kind: 'failure';
  readonly reason: string;
  /** No answer came, which may be this peer's fault: another peer might get one. */
  readonly unreachable: boolean;
}

export type FetchResult = SourceResponse | FetchFailure;

export interface Fetcher {
  /** Never rejects. The signal is used again, so no listener may be left on it. */
  fetch(request: SourceRequest, signal: AbortSignal): Promise<FetchResult>;
  /** Why this peer may not dial the URL, in a sentence that names the flag; or nothing if it may. */
  refusal(url: string): Promise<string | undefined>;
  /** The shortest time that a connection to the URL's host has taken, if one was ever made. */
  pingMs(url: string): number | undefined;
}
