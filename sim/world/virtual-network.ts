// Carries messages between virtual processes, with delay, loss, duplication and partitions.
import type { PeerId } from '../../src/dht/identifiers.ts';
import type { RequestHandler, Transport } from '../../src/overlay/transport.ts';
import { PeercqError } from '../../src/runtime/errors.ts';
import type { Random } from '../../src/runtime/random.ts';
import type { Timeline } from './timeline.ts';
import type { VirtualProcess } from './virtual-process.ts';

export interface NetworkConditions {
  /** One way. Each message draws its own delay, so messages overtake one another. */
  readonly delayMs: readonly [least: number, most: number];
  readonly loss: number;
  readonly duplication: number;
}

interface Endpoint {
  readonly process: VirtualProcess;
  handler?: RequestHandler;
  onDisconnect?: (peer: PeerId) => void;
}

/** One error serves every timeout: making millions of stack traces would dominate a run. */
const NO_ANSWER = new PeercqError('unavailable', 'The peer did not answer.');

export class VirtualNetwork {
  conditions: NetworkConditions;
  /** Whether messages from one peer to another are dropped. It need not be symmetric. */
  isCut: (from: PeerId, to: PeerId) => boolean = () => false;
  /** Lets an experiment answer a request in place of its receiver. */
  intercept: (message: unknown) => unknown = () => undefined;
  messages = 0;
  readonly #timeline: Timeline;
  readonly #random: Random;
  readonly #endpoints = new Map<PeerId, Endpoint>();
  /** Peers whose host is up and answers each connection with a reset. */
  readonly #refusing = new Set<PeerId>();

  constructor(timeline: Timeline, random: Random, conditions: NetworkConditions) {
    this.#timeline = timeline;
    this.#random = random;
    this.conditions = conditions;
  }

  attach(peer: PeerId, process: VirtualProcess): Transport {
    const endpoint: Endpoint = { process };
    this.#endpoints.set(peer, endpoint);
    this.#refusing.delete(peer);

    return {
      peer,
      addresses: () => [`/virtual/${peer}`],
      request: (to, message, { timeoutMs }) =>
        this.#request(peer, process, to.peer, message, timeoutMs),
      serve: (handler) => {
        endpoint.handler = handler;
      },
      onDisconnect: (listener) => {
        endpoint.onDisconnect = listener;
      },
      close: async () => this.detach(peer, true),
    };
  }

  /** A process that dies has its connections reset by its host. A host that dies just falls silent. */
  detach(peer: PeerId, isHostUp: boolean): void {
    this.#endpoints.delete(peer);
    if (!isHostUp) return;

    this.#refusing.add(peer);
    for (const [other, { process, onDisconnect }] of this.#endpoints) {
      this.#send(peer, other, () => process.enter(() => onDisconnect?.(peer)));
    }
  }

  #request(
    from: PeerId,
    asker: VirtualProcess,
    to: PeerId,
    message: unknown,
    timeoutMs: number,
  ): Promise<unknown> {
    return new Promise((resolve, reject) => {
      const cancelTimeout = asker.after(timeoutMs, () => reject(NO_ANSWER));
      const answer = (reply: unknown): void => {
        this.#send(to, from, () =>
          asker.enter(() => {
            cancelTimeout();
            if (reply === NO_ANSWER) reject(reply);
            else resolve(reply);
          }),
        );
      };

      this.#send(from, to, () => {
        const intercepted = this.intercept(message);
        const { process, handler } = this.#endpoints.get(to) ?? {};
        if (intercepted !== undefined) answer(intercepted);
        else if (this.#refusing.has(to) || (process && !handler)) answer(NO_ANSWER);
        else process?.enter(() => void handler?.(from, message).then(answer));
      });
    });
  }

  #send(from: PeerId, to: PeerId, arrive: () => void): void {
    const { delayMs, loss, duplication } = this.conditions;
    this.messages++;
    if (this.isCut(from, to) || (loss > 0 && this.#random() < loss)) return;

    const copies = duplication > 0 && this.#random() < duplication ? 2 : 1;
    for (let copy = 0; copy < copies; copy++) {
      this.#timeline.after(delayMs[0] + this.#random() * (delayMs[1] - delayMs[0]), arrive);
    }
  }
}
