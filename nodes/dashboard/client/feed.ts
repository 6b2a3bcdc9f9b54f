// Live notifications. EventSource cannot send a token, so this reads the stream itself.
import { createParser, type EventSourceMessage } from 'eventsource-parser';
import { useLayoutEffect, useState } from 'preact/hooks';
import type { Notification } from '../../../src/cq/targets/notification.ts';
import { FEED_NOTIFICATIONS_MAX } from '../../api/dashboard/limits.ts';
import { RECONNECT_MAX_MS, SILENCE_MAX_MS } from '../../client/limits.ts';
import { authorized } from './api.ts';

export interface Feed {
  readonly isLive: boolean;
  /** Newest first. */
  readonly notifications: readonly Notification[];
}

export function useFeed(): Feed {
  const [isLive, setLive] = useState(false);
  const [notifications, setNotifications] = useState<readonly Notification[]>([]);

  useLayoutEffect(() => {
    const closing = new AbortController();
    let from: string | undefined;

    const onEvent = ({ event, data }: EventSourceMessage): void => {
      const notification: Notification = JSON.parse(data);
      from = notification.cursor;
      if (event === 'subscribed') setLive(true);
      else setNotifications((earlier) => withNewest(earlier, notification));
    };
    const follow = async (): Promise<void> => {
      while (!closing.signal.aborted) {
        // The loop reconnects whether the connection broke or closed, so the error is not needed.
        await read(from, onEvent, closing.signal).catch(() => {});
        setLive(false);
        await new Promise((resolve) => setTimeout(resolve, RECONNECT_MAX_MS));
      }
    };

    void follow();
    return () => closing.abort();
  }, []);

  return { isLive, notifications };
}

function withNewest(earlier: readonly Notification[], next: Notification): readonly Notification[] {
  if (earlier.some(({ id }) => id === next.id)) return earlier;
  return [next, ...earlier.slice(0, FEED_NOTIFICATIONS_MAX - 1)];
}

/**
 * Reads until the stream ends, falls silent or is out of sight: a browser opens only six
 * connections to a host, so tabs in the background must not each hold one.
 */
async function read(
  from: string | undefined,
  onEvent: (message: EventSourceMessage) => void,
  closing: AbortSignal,
): Promise<void> {
  if (document.hidden) return;

  const connection = new AbortController();
  const { signal } = connection;
  const hangUp = (): void => connection.abort();
  closing.addEventListener('abort', hangUp, { signal });
  document.addEventListener('visibilitychange', hangUp, { signal });
  let silence = setTimeout(hangUp, SILENCE_MAX_MS);

  try {
    const query = new URLSearchParams(from === undefined ? {} : { from });
    const { body } = await authorized(`dashboard/feed?${query}`, { signal });
    const reader = body?.pipeThrough(new TextDecoderStream()).getReader();
    const parser = createParser({ onEvent });

    for (let chunk = await reader?.read(); chunk && !chunk.done; chunk = await reader?.read()) {
      clearTimeout(silence);
      silence = setTimeout(hangUp, SILENCE_MAX_MS);
      parser.feed(chunk.value);
    }
  } finally {
    clearTimeout(silence);
    hangUp();
  }
}
