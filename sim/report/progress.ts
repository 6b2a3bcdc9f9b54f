// Tells a person on standard error how far a long run has come. A short run stays silent.

/** `fraction` is how much of the stage is done, from 0 to 1. It is cheap to call often. */
export type Progress = (stage: string, fraction: number) => void;

export interface ProgressDisplay {
  readonly progress: Progress;
  clear(): void;
}

interface Screen {
  readonly isTTY?: boolean;
  write(text: string): unknown;
}

/** A terminal has one line that is rewritten. A log gets a new line each time, so less often. */
const TERMINAL_INTERVAL_MS = 500;
const LOG_INTERVAL_MS = 5000;

const ERASE_LINE = '\r\u001b[K';

/** It needs no timer, because an experiment may never yield to the event loop. */
export function progressDisplay(screen: Screen, nowMs: () => number): ProgressDisplay {
  const startedMs = nowMs();
  let shownMs = startedMs;

  return {
    progress(stage: string, fraction: number): void {
      if (nowMs() - shownMs < (screen.isTTY ? TERMINAL_INTERVAL_MS : LOG_INTERVAL_MS)) return;

      shownMs = nowMs();
      const seconds = Math.round((shownMs - startedMs) / 1000);
      const line = `${stage}: ${Math.floor(fraction * 100)}% (${seconds}s)`;
      screen.write(screen.isTTY ? ERASE_LINE + line : `${line}\n`);
    },
    clear(): void {
      if (screen.isTTY && shownMs > startedMs) screen.write(ERASE_LINE);
    },
  };
}
