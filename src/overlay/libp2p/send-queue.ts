// What a link has yet to send: urgent messages first, then bulk data as far as credit allows.

import { Kind, type Message, Mode, type Part, sizeOf } from './frame.ts';
import { CHUNK_BYTES, CREDIT_BYTES } from './limits.ts';
import { MessageBudget } from './message-budget.ts';

export class SendQueue {
  readonly #urgent = new Set<Message>();
  readonly #bulk = new Set<Message>();
  /** Requests are bounded where they are made. */
  readonly #answers = new MessageBudget();
  #creditBytes = CREDIT_BYTES;
  /** How much of the first bulk message has gone. */
  #sentBytes = 0;
  #abandoned: Part | undefined;

  /** False if it is an answer and there is no room for it. */
  add(message: Message): boolean {
    if (message.kind !== Kind.request && !this.#answers.admit(message)) return false;

    (message.urgent ? this.#urgent : this.#bulk).add(message);
    return true;
  }

  /** Drops whatever is left of a request that nobody waits for any more. */
  withdraw(request: Message): void {
    if (this.#sentBytes > 0 && this.#bulk.values().next().value === request) {
      this.#abandoned = [request.kind, request.id, Mode.abandoned, new Uint8Array()];
      this.#sentBytes = 0;
    }
    this.#remove(request);
  }

  grant(creditBytes: number): void {
    this.#creditBytes += creditBytes;
  }

  get hasSendable(): boolean {
    return this.#urgent.size > 0 || (this.#bulk.size > 0 && this.#creditBytes > 0);
  }

  /** The parts of the next frame. */
  take(): Part[] {
    const parts: Part[] = [];
    for (let frameBytes = 0; frameBytes < CHUNK_BYTES; ) {
      const part = this.#takeUrgent() ?? this.#takeBulk();
      if (!part) break;

      parts.push(part);
      frameBytes += sizeOf(part);
    }
    return parts;
  }

  #takeUrgent(): Part | undefined {
    const [message] = this.#urgent;
    if (!message) return undefined;

    this.#remove(message);
    return [message.kind, message.id, Mode.urgent, message.body];
  }

  #takeBulk(): Part | undefined {
    if (this.#creditBytes <= 0) return undefined;

    const part = this.#abandoned ?? this.#takeChunk();
    this.#abandoned = undefined;
    if (part) this.#creditBytes -= sizeOf(part);
    return part;
  }

  #takeChunk(): Part | undefined {
    const [message] = this.#bulk;
    if (!message) return undefined;

    const end = this.#sentBytes + CHUNK_BYTES;
    const chunk = message.body.subarray(this.#sentBytes, end);
    const isLast = end >= message.body.length;
    this.#sentBytes = isLast ? 0 : end;
    if (isLast) this.#remove(message);
    return [message.kind, message.id, isLast ? Mode.last : Mode.more, chunk];
  }

  #remove(message: Message): void {
    const removed = (message.urgent ? this.#urgent : this.#bulk).delete(message);
    if (removed && message.kind !== Kind.request) this.#answers.release(message);
  }
}
