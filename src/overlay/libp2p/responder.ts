// Hands one peer's requests to the handler, and sends the answers back on the link they came by.
import type { PeerId } from '../../dht/identifiers.ts';
import { messageOf } from '../../runtime/errors.ts';
import type { RequestHandler } from '../transport.ts';
import { decodeBody, encodeBody, Kind, type Message } from './frame.ts';
import { URGENT_MAX_BYTES } from './limits.ts';
import type { Link } from './link.ts';
import { MessageBudget } from './message-budget.ts';

export class Responder {
  readonly #peer: PeerId;
  readonly #handler: RequestHandler;
  readonly #handling = new MessageBudget();

  constructor(peer: PeerId, handler: RequestHandler) {
    this.#peer = peer;
    this.#handler = handler;
  }

  /** Throws if the request is not JSON. */
  respond(link: Link, request: Message): void {
    const data = decodeBody(request.body);

    // Holding the request back instead could deadlock handlers that wait for a later one.
    if (this.#handling.admit(request)) void this.#answer(link, request, data);
    else refuse(link, request, 'It is handling too many requests from this peer: try again later.');
  }

  async #answer(link: Link, request: Message, data: unknown): Promise<void> {
    try {
      const body = encodeBody(await this.#handler(this.#peer, data));
      const urgent = request.urgent && body.length <= URGENT_MAX_BYTES;
      if (!link.send({ kind: Kind.answer, id: request.id, urgent, body })) {
        refuse(link, request, 'Too many of its answers are still unread: try again later.');
      }
    } catch (error) {
      refuse(link, request, messageOf(error));
    } finally {
      this.#handling.release(request);
    }
  }
}

function refuse(link: Link, { id }: Message, reason: string): void {
  link.send({ kind: Kind.refusal, id, urgent: true, body: encodeBody(reason.slice(0, 1000)) });
}
