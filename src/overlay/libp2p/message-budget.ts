// Bounds the memory that messages hold. Urgent and bulk messages have separate budgets.
import type { Message } from './frame.ts';
import {
  BULK_BACKLOG_MAX_BYTES,
  MESSAGE_OVERHEAD_BYTES,
  URGENT_BACKLOG_MAX_BYTES,
} from './limits.ts';

export class MessageBudget {
  readonly #leftBytes = { urgent: URGENT_BACKLOG_MAX_BYTES, bulk: BULK_BACKLOG_MAX_BYTES };

  /** Reserves the message's bytes, or returns false if too few are left. */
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
