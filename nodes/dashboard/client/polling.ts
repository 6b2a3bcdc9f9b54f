// Keeps an answer fresh while its view is on screen.
import { useLayoutEffect, useRef, useState } from 'preact/hooks';
import { REFRESH_MS } from '../../api/dashboard/limits.ts';

export interface Polled<T> {
  /** The last good answer, which stays through failures. */
  readonly data?: T;
  readonly error?: unknown;
  /** The data answers an earlier key. */
  readonly isStale: boolean;
  refresh(): void;
}

/** `key` names what `load` asks for: when it changes, the asking starts afresh. */
export function usePolled<T>(key: string, load: () => Promise<T>, everyMs = REFRESH_MS): Polled<T> {
  const [state, setState] = useState<{ key?: string; data?: T; error?: unknown }>({});
  const [round, setRound] = useState(0);
  const latestLoad = useRef(load);
  latestLoad.current = load;

  useLayoutEffect(() => {
    let isWanted = true;
    let timer: number | undefined;

    const ask = async (): Promise<void> => {
      document.removeEventListener('visibilitychange', ask);
      const outcome = await latestLoad.current().then(
        (data) => ({ key, data, error: undefined }),
        (error: unknown) => ({ error }),
      );
      if (!isWanted) return;

      setState((earlier) => ({ ...earlier, ...outcome }));
      timer = window.setTimeout(askWhenSeen, everyMs);
    };
    const askWhenSeen = (): void => {
      if (document.hidden) document.addEventListener('visibilitychange', ask);
      else void ask();
    };

    void ask();
    return () => {
      isWanted = false;
      clearTimeout(timer);
      document.removeEventListener('visibilitychange', ask);
    };
  }, [key, round, everyMs]);

  const { data, error } = state;
  return { data, error, isStale: state.key !== key, refresh: () => setRound((last) => last + 1) };
}
