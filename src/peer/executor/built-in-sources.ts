// The two sources that a peer answers itself, so that news of the overlay travels as any other.
import { fetchKeyOf, type SourceRequest } from '../../cq/watch/reading.ts';
import { OVERLAY_URL } from '../../cq/watch/source.ts';
import type { Watch } from '../../cq/watch/watch.ts';
import type { Fetcher, FetchResult } from '../../sources/fetcher.ts';

/** Always fails, with its body as the reason. No definition can name it. */
const OBSTACLE_URL = 'peercq:obstacle';

export interface OverlayReport {
  readonly alive: number;
  readonly suspect: number;
  /** By name. */
  readonly dead: readonly string[];
  readonly replicasShort: number;
}

export function withBuiltInSources(fetcher: Fetcher, report: () => OverlayReport): Fetcher {
  const isBuiltIn = (url: string): boolean => url === OVERLAY_URL || url === OBSTACLE_URL;

  const answer = ({ url, body = '' }: SourceRequest): FetchResult => {
    if (url === OBSTACLE_URL) return { kind: 'failure', reason: body, unreachable: false };

    const headers = { 'content-type': 'application/json' };
    const json = new TextEncoder().encode(JSON.stringify(report()));
    return { kind: 'response', url, status: 200, headers, body: json, latencyMs: 0 };
  };

  return {
    fetch: async (request, signal) =>
      isBuiltIn(request.url) ? answer(request) : fetcher.fetch(request, signal),
    refusal: async (url) => (isBuiltIn(url) ? undefined : fetcher.refusal(url)),
    pingMs: (url) => (isBuiltIn(url) ? undefined : fetcher.pingMs(url)),
  };
}

/** The watch as a stand-in runs it: every check fails, so `failing` and `recovered` come as usual. */
export function obstructed(watch: Watch, reason: string): Watch {
  const request = { url: OBSTACLE_URL, method: 'GET', headers: {}, body: reason };
  return { ...watch, request, fetchKey: fetchKeyOf(request) };
}
