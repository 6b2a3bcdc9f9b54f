// The origins that peers read and the targets that they notify.
import type { Notification } from '../../src/cq/targets/notification.ts';
import type { Courier } from '../../src/notify/courier.ts';
import type { Random } from '../../src/runtime/random.ts';
import type { Fetcher, FetchResult } from '../../src/sources/fetcher.ts';
import type { Timeline } from './timeline.ts';
import type { VirtualProcess } from './virtual-process.ts';

/** A machine, as the web sees it. */
export interface WebClient {
  readonly name: string;
  readonly hasUplink: boolean;
}

const ONE_WAY_MAX_MS = 40;
const HEADERS = { 'content-type': 'application/json' };

export class VirtualWeb {
  /** The JSON that an origin serves now, or nothing if it is down. */
  serve: (url: string, client: WebClient) => unknown = () => undefined;
  /** Says whether the target is up, and so has taken the notification. */
  receive: (url: string, notification: Notification, client: WebClient) => boolean = () => false;
  /** Hears of every fetch, even one that gets nowhere. */
  onAttempt: (url: string, client: WebClient) => void = () => {};
  readonly #timeline: Timeline;
  readonly #random: Random;

  constructor(timeline: Timeline, random: Random) {
    this.#timeline = timeline;
    this.#random = random;
  }

  fetcherFor(client: WebClient, process: VirtualProcess): Fetcher {
    const answer = (url: string): FetchResult => {
      const json = client.hasUplink ? this.serve(url, client) : undefined;
      if (json === undefined)
        return { kind: 'failure', reason: 'No route to the origin.', unreachable: true };

      const body = Buffer.from(JSON.stringify(json));
      return {
        kind: 'response',
        url,
        status: 200,
        headers: HEADERS,
        body,
        latencyMs: ONE_WAY_MAX_MS,
      };
    };

    return {
      fetch: ({ url }) => {
        this.onAttempt(url, client);
        return this.#roundTrip(process, () => answer(url));
      },
      refusal: async () => undefined,
      pingMs: () => undefined,
    };
  }

  courierFor(client: WebClient, process: VirtualProcess): Courier {
    return {
      deliver: ({ url }, notification) =>
        this.#roundTrip(process, () =>
          client.hasUplink && this.receive(url, notification, client)
            ? { kind: 'delivered' }
            : { kind: 'failed', reason: 'No route to the target.', unreachable: true },
        ),
      refusal: async () => undefined,
    };
  }

  #roundTrip<T>(process: VirtualProcess, arrive: () => T): Promise<T> {
    return new Promise((resolve) => {
      this.#timeline.after(this.#random() * ONE_WAY_MAX_MS, () => {
        const result = arrive();
        process.after(this.#random() * ONE_WAY_MAX_MS, () => resolve(result));
      });
    });
  }
}
