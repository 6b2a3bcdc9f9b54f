// Sources that push their rows: MQTT, server-sent events and WebSockets.
import { fetchKeyOf, type SourceRequest } from '../../cq/watch/reading.ts';
import type { Cancel, Clock } from '../../runtime/clock.ts';
import type { Random } from '../../runtime/random.ts';
import type { Outbound } from '../network/outbound.ts';
import { Connection, type LiveListener } from './connection.ts';
import { LINGER_MS } from './limits.ts';
import type { Protocol } from './protocol.ts';
import { ServerEventsProtocol } from './server-events.ts';
import { WebSocketProtocol } from './websocket.ts';

export interface LiveSources {
  open(request: SourceRequest, listener: LiveListener): Cancel;
}

interface Shared {
  readonly connection: Connection;
  users: number;
  cancelLinger?: Cancel;
}

/** Equal requests share one connection. */
export class NetworkLiveSources implements LiveSources {
  readonly #outbound: Outbound;
  readonly #clock: Clock;
  readonly #random: Random;
  readonly #shared = new Map<string, Shared>();
  #isClosed = false;

  constructor(outbound: Outbound, clock: Clock, random: Random) {
    this.#outbound = outbound;
    this.#clock = clock;
    this.#random = random;
  }

  open(request: SourceRequest, listener: LiveListener): Cancel {
    if (this.#isClosed) return () => {};

    const key = fetchKeyOf(request);
    const shared = this.#shared.get(key) ?? { connection: this.#connect(request), users: 0 };
    this.#shared.set(key, shared);
    shared.cancelLinger?.();
    shared.users++;

    let isOpen = true;
    queueMicrotask(() => isOpen && !this.#isClosed && shared.connection.add(listener));

    return () => {
      if (!isOpen) return;
      isOpen = false;
      shared.connection.remove(listener);
      if (--shared.users > 0 || this.#isClosed) return;

      shared.cancelLinger = this.#clock.after(LINGER_MS, () => {
        this.#shared.delete(key);
        shared.connection.close();
      });
    };
  }

  close(): void {
    this.#isClosed = true;
    for (const { connection, cancelLinger } of this.#shared.values()) {
      cancelLinger?.();
      connection.close();
    }
    this.#shared.clear();
  }

  #connect(request: SourceRequest): Connection {
    const url = new URL(request.url);
    return new Connection(url, () => this.#protocolOf(url, request), this.#clock, this.#random);
  }

  async #protocolOf({ protocol }: URL, request: SourceRequest): Promise<Protocol> {
    const parts = [request, this.#outbound, this.#clock] as const;
    if (protocol.startsWith('ws')) return new WebSocketProtocol(...parts);
    if (protocol.startsWith('http')) return new ServerEventsProtocol(...parts);

    // Most peers never need the MQTT client, which is slow to load.
    const { MqttProtocol } = await import('./mqtt.ts');
    return new MqttProtocol(...parts);
  }
}
