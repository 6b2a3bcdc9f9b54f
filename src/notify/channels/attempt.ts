// One attempt at a delivery: what a channel is handed, and the outcomes that it can give.
import type { Notification } from '../../cq/targets/notification.ts';
import type { ParsedTarget } from '../../cq/targets/target.ts';
import type { Clock } from '../../runtime/clock.ts';
import type { Outbound } from '../../sources/network/outbound.ts';
import type { DeliveryResult } from '../courier.ts';

/** A channel that gets no answer throws, and the courier turns the error into a reason. */
export interface Attempt {
  readonly target: ParsedTarget;
  readonly notification: Notification;
  readonly outbound: Outbound;
  readonly clock: Clock;
  readonly signal: AbortSignal;
  /** Makes what a server said fit for a reason: short, on one line, and without our secrets. */
  readonly cite: (text: string) => string;
}

export const DELIVERED: DeliveryResult = { kind: 'delivered' };

/** The target answered, and may take the notification later. */
export function failed(reason: string, retryAfterMs?: number): DeliveryResult {
  const result = { kind: 'failed', reason, unreachable: false } as const;
  return retryAfterMs === undefined ? result : { ...result, retryAfterMs };
}

/** The fault may lie with this peer. */
export function unreachable(reason: string): DeliveryResult {
  return { kind: 'failed', reason, unreachable: true };
}

export function rejected(reason: string): DeliveryResult {
  return { kind: 'rejected', reason };
}
