// Typed requests between peers. Everything that arrives is validated here, once.
import { z } from 'zod';
import type { PeerId } from '../dht/identifiers.ts';
import { getOrAdd } from '../runtime/collections.ts';
import { ERROR_CODES, messageOf, PeercqError } from '../runtime/errors.ts';
import type { Log } from '../runtime/log.ts';
import { validate } from '../runtime/validation.ts';
import { contactSchema } from './member.ts';
import type { Contact, Transport } from './transport.ts';

/** Handlers must be idempotent: a request may arrive twice, or after its sender gave up. */
export interface Method<Request, Reply> {
  readonly name: string;
  readonly request: z.ZodType<Request>;
  readonly reply: z.ZodType<Reply>;
  /** Liveness traffic, which overtakes bulk data and is still sent to a suspect. */
  readonly urgent?: boolean;
}

export function method<Request, Reply>(spec: Method<Request, Reply>): Method<Request, Reply> {
  return spec;
}

export interface CallOptions {
  readonly timeoutMs?: number;
  /** A peer to pass the request through, or `direct` to ignore any known detour. */
  readonly via?: Contact | 'direct';
}

const envelopeSchema = z.object({
  method: z.string(),
  body: z.unknown(),
  forward: z.object({ to: contactSchema, timeoutMs: z.number().max(120_000) }).optional(),
});

const answerSchema = z.object({
  body: z.unknown().optional(),
  error: z.object({ code: z.enum(ERROR_CODES), message: z.string() }).optional(),
});

type Answer = z.infer<typeof answerSchema>;

export class Rpc {
  readonly self: PeerId;
  readonly #transport: Transport;
  readonly #log: Log;
  readonly #timeoutMs: number;
  readonly #handlers = new Map<string, { urgent: boolean; handle(body: unknown): unknown }>();
  readonly #detours = new Map<PeerId, Contact>();
  readonly #waiting = new Map<PeerId, Set<(error: Error) => void>>();
  #onSilence: (peer: PeerId) => void = () => {};

  constructor(transport: Transport, log: Log, timeoutMs: number) {
    this.self = transport.peer;
    this.#transport = transport;
    this.#log = log;
    this.#timeoutMs = timeoutMs;
  }

  handle<Request, Reply>(
    { name, request, urgent = false }: Method<Request, Reply>,
    handler: (request: Request) => Reply | Promise<Reply>,
  ): void {
    this.#handlers.set(name, { urgent, handle: (body) => handler(validate(request, body, name)) });
  }

  /** Call this once every handler is in place. */
  listen(): void {
    this.#transport.serve((_from, message) => this.#answer(message));
  }

  /** The listener hears of each peer that left a request unanswered, or dropped its connection. */
  onSilence(listener: (peer: PeerId) => void): void {
    this.#onSilence = listener;
    this.#transport.onDisconnect(listener);
  }

  /** Call it when an urgent request went unanswered. Other requests report that by themselves. */
  reportSilence(peer: PeerId): void {
    this.#onSilence(peer);
  }

  /** Routes requests for a peer through another, for when only the link between two is broken. */
  setDetour(peer: PeerId, via: Contact | undefined): void {
    if (via === undefined) this.#detours.delete(peer);
    else this.#detours.set(peer, via);
  }

  /** Stops waiting for a peer, so that nothing stalls on one that is suspected. */
  abandon(peer: PeerId): void {
    for (const reject of this.#waiting.get(peer) ?? []) {
      reject(new PeercqError('unavailable', `Peer ${peer} has stopped answering.`));
    }
  }

  async call<Request, Reply>(
    to: Contact,
    method: Method<Request, Reply>,
    body: Request,
    options: CallOptions = {},
  ): Promise<Reply> {
    const envelope = { method: method.name, body };
    const answer =
      to.peer === this.self
        ? await this.#answer(envelope)
        : validate(answerSchema, await this.#send(to, envelope, method.urgent, options), 'answer');

    if (answer.error) throw new PeercqError(answer.error.code, answer.error.message);
    return validate(method.reply, answer.body, method.name);
  }

  async #send(
    to: Contact,
    envelope: object,
    urgent: boolean | undefined,
    { timeoutMs = this.#timeoutMs, via = this.#detours.get(to.peer) }: CallOptions,
  ): Promise<unknown> {
    const isDirect = via === undefined || via === 'direct';
    const forward = { to: { peer: to.peer, addresses: to.addresses }, timeoutMs };
    const sent = isDirect
      ? this.#transport.request(to, envelope, { timeoutMs, urgent })
      : this.#transport.request(via, { forward, ...envelope }, { timeoutMs, urgent });
    if (urgent) return sent;

    const waiting = getOrAdd(this.#waiting, to.peer, () => new Set());
    let giveUp: (error: Error) => void = () => {};
    try {
      return await new Promise((resolve, reject) => {
        giveUp = reject;
        waiting.add(giveUp);
        sent.then(resolve, reject);
      });
    } catch (error) {
      this.#onSilence(to.peer);
      throw error;
    } finally {
      waiting.delete(giveUp);
      if (waiting.size === 0) this.#waiting.delete(to.peer);
    }
  }

  async #answer(message: unknown): Promise<Answer> {
    try {
      const { method, body, forward } = validate(envelopeSchema, message, 'request');
      const handler = this.#handlers.get(method);
      if (!handler) throw new PeercqError('refused', `This peer does not know "${method}".`);
      if (!forward) return { body: await handler.handle(body) };

      const options = { timeoutMs: forward.timeoutMs, urgent: handler.urgent };
      const answer = await this.#transport.request(forward.to, { method, body }, options);
      return validate(answerSchema, answer, 'answer');
    } catch (error) {
      if (error instanceof PeercqError)
        return { error: { code: error.code, message: error.message } };

      this.#log.error({ err: error }, messageOf(error));
      return { error: { code: 'unavailable', message: `Peer ${this.self}: ${messageOf(error)}` } };
    }
  }
}
