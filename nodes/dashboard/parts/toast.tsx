// A short word on what was just done, which screen readers announce too.
import type { JSX } from 'preact';
import { useEffect } from 'preact/hooks';
import { Observable, useObservable } from '../state/observable.ts';

const SHOWN_MS = 4000;
const WARNING_SHOWN_MS = 15_000;

const latest = new Observable<{ readonly text: string; readonly warning?: string } | null>(null);

export function showToast(text: string, warning?: string): void {
  latest.set({ text, warning });
}

export function Toast(): JSX.Element {
  const message = useObservable(latest);

  useEffect(() => {
    const timer = setTimeout(
      () => latest.set(null),
      message?.warning ? WARNING_SHOWN_MS : SHOWN_MS,
    );
    return () => clearTimeout(timer);
  }, [message]);

  return (
    <div class="toast" role="status">
      {message && (
        <p>
          {message.text} {message.warning}
        </p>
      )}
    </div>
  );
}
