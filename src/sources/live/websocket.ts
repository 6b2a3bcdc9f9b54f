// Connects to a WebSocket source and receives its messages.
import { Socket } from 'node:net';
import { type Dispatcher, ping, WebSocket } from 'undici';
import type { SourceRequest } from '../../cq/watch/reading.ts';
import type { Clock } from '../../runtime/clock.ts';
import { failure } from '../network/failures.ts';
import { credentialsOf, USER_AGENT } from '../network/http-request.ts';
import type { Outbound } from '../network/outbound.ts';
import {
  type ConnectionLoss,
  closedBy,
  fellSilent,
  keepAlive,
  type Protocol,
  type Receiver,
  refusedWith,
} from './protocol.ts';

/** What became of the opening request, which the WebSocket interface keeps to itself. */
interface Handshake {
  upgraded(socket: Socket): void;
  answered(status: number): void;
  failed(error: Error): void;
}

export class WebSocketProtocol implements Protocol {
  readonly #url: URL;
  readonly #headers: Record<string, string>;
  readonly #protocols: string[];
  readonly #outbound: Outbound;
  readonly #clock: Clock;

  constructor(request: SourceRequest, outbound: Outbound, clock: Clock) {
    const { 'sec-websocket-protocol': protocols, ...headers } = request.headers;
    const url = new URL(request.url);
    this.#headers = { 'user-agent': USER_AGENT, ...credentialsOf(url), ...headers };
    this.#protocols = protocols?.split(',').map((name) => name.trim()) ?? [];

    url.username = '';
    url.password = '';
    this.#url = url;
    this.#outbound = outbound;
    this.#clock = clock;
  }

  connect(receiver: Receiver, signal: AbortSignal): Promise<ConnectionLoss> {
    const url = this.#url;

    return new Promise((resolve, reject) => {
      const dispatcher = observed(this.#outbound.dispatcher, {
        failed: reject,
        answered: (status) =>
          resolve(
            status < 300
              ? failure(`${url.host} does not answer with a WebSocket here. Check the URL.`)
              : refusedWith(status, url),
          ),
        upgraded: (socket) => {
          const stopPinging = keepAlive(
            this.#clock,
            socket,
            () => ping(client),
            () => resolve(fellSilent(url)),
          );
          const release = (): void => {
            stopPinging();
            // The close frame has been written by then, and the server's reply is not waited for.
            setImmediate(() => socket.destroy());
          };
          if (signal.aborted) release();
          else signal.addEventListener('abort', release);
        },
      });

      const client = new WebSocket(url, {
        dispatcher,
        headers: this.#headers,
        protocols: this.#protocols,
      });
      client.binaryType = 'arraybuffer';
      signal.addEventListener('abort', () => client.close());

      client.addEventListener('open', () => receiver.opened(false));
      client.addEventListener('message', ({ data }) =>
        receiver.message(typeof data === 'string' ? data : new Uint8Array(data)),
      );
      client.addEventListener('close', () => resolve(closedBy(url)));
    });
  }
}

function observed(dispatcher: Dispatcher, handshake: Handshake): Dispatcher {
  return dispatcher.compose(
    (dispatch) => (options, handler) =>
      dispatch(options, {
        onRequestStart: (...event) => handler.onRequestStart?.(...event),
        onResponseData: (...event) => handler.onResponseData?.(...event),
        onResponseEnd: (...event) => handler.onResponseEnd?.(...event),
        onRequestUpgrade: (controller, status, headers, socket) => {
          if (socket instanceof Socket) handshake.upgraded(socket);
          handler.onRequestUpgrade?.(controller, status, headers, socket);
        },
        onResponseStart: (controller, status, ...rest) => {
          if (status >= 200) handshake.answered(status);
          handler.onResponseStart?.(controller, status, ...rest);
        },
        onResponseError: (controller, error) => {
          handshake.failed(error);
          handler.onResponseError?.(controller, error);
        },
      }),
  );
}
