// The two sources that a peer answers itself, so that a watch can report on the overlay.
import { fetchKeyOf, type SourceRequest } from '../../cq/watch/reading.ts';
import { OVERLAY_URL } from '../../cq/watch/source.ts';
import type { Watch } from '../../cq/watch/watch.ts';
import type { Overlay } from '../../overlay/overlay.ts';
import type { Repair } from '../../replication/repair.ts';
import type { Fetcher, FetchResult } from '../../sources/fetcher.ts';

/** Always fails, with its body as the reason. No definition can name it. */
const FAILING_URL = 'peercq:obstacle';

interface OverlayReport {
  readonly alive: number;
  readonly suspect: number;
  /** By name. */
  readonly dead: readonly string[];
  readonly replicasShort: number;
}

export function overlayReportOf({ membership }: Overlay, repair: Repair): OverlayReport {
  const alive = membership.alive().length;
  const dead = membership.missing().map(({ name }) => name);
  return {
    alive: alive + 1,
    suspect: membership.others().length - alive,
    dead: dead.sort(),
    replicasShort: repair.replicasShort,
  };
}

export function withBuiltInSources(fetcher: Fetcher, report: () => OverlayReport): Fetcher {
  const isBuiltIn = (url: string): boolean => url === OVERLAY_URL || url === FAILING_URL;

  const answer = ({ url, body = '' }: SourceRequest): FetchResult => {
    if (url === FAILING_URL) return { kind: 'failure', reason: body, unreachable: false };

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

/** The same watch, on a source that always fails. So `failing` and `recovered` are sent as usual. */
export function alwaysFailing(watch: Watch, reason: string): Watch {
  const request = { url: FAILING_URL, method: 'GET', headers: {}, body: reason };
  return { ...watch, request, fetchKey: fetchKeyOf(request) };
}
