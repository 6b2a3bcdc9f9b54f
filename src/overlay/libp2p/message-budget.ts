// A bound on the memory that messages hold. Bulk data cannot use up the room of urgent messages.
import type { Message } from './frame.ts';
import {
  BULK_BACKLOG_MAX_BYTES,
  MESSAGE_OVERHEAD_BYTES,
  URGENT_BACKLOG_MAX_BYTES,
} from './limits.ts';

export class MessageBudget {
  readonly #leftBytes = { urgent: URGENT_BACKLOG_MAX_BYTES, bulk: BULK_BACKLOG_MAX_BYTES };

  /** Takes room for the message, if there is enough. */
  admit({ urgent, body }: Message): boolean {
    const priority = urgent ? 'urgent' : 'bulk';
    const leftBytes = this.#leftBytes[priority] - body.length - MESSAGE_OVERHEAD_BYTES;
    if (leftBytes < 0) return false;

    this.#leftBytes[priority] = leftBytes;
    return true;
  }

  release({ urgent, body }: Message): void {
    this.#leftBytes[urgent ? 'urgent' : 'bulk'] += body.length + MESSAGE_OVERHEAD_BYTES;
  }
}
