// The way out to targets: real channels in a daemon, virtual ones in the simulator.
import type { Notification } from '../cq/targets/notification.ts';
import type { Target } from '../cq/targets/target.ts';

export type DeliveryResult =
  | { readonly kind: 'delivered' }
  | {
      /** Worth trying again. */
      readonly kind: 'failed';
      readonly reason: string;
      /** No answer came, which may be this peer's fault: another peer might get one. */
      readonly unreachable: boolean;
      readonly retryAfterMs?: number;
    }
  /** The target will never take this notification, so later ones must not wait behind it. */
  | { readonly kind: 'rejected'; readonly reason: string };

export interface Courier {
  /** One attempt, which never rejects. No reason holds a secret. */
  deliver(target: Target, notification: Notification, signal: AbortSignal): Promise<DeliveryResult>;
  /** Why this peer cannot serve the target, in a sentence that names the setting; or nothing. */
  refusal(target: Target): Promise<string | undefined>;
}
