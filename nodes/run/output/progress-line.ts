// Progress and warnings on standard error. A short run shows no progress at all.
import { printable, say } from '../../terminal/output.ts';
import { PROGRESS_AFTER_MS, PROGRESS_LOG_MS, PROGRESS_TERMINAL_MS } from '../limits.ts';

export class ProgressLine {
  #dueMs = performance.now() + PROGRESS_AFTER_MS;
  #isShown = false;

  show(activity: string, rows: number, fraction: number | undefined): void {
    if (performance.now() < this.#dueMs) return;

    const { isTTY, columns } = process.stderr;
    const share = fraction === undefined ? '' : ` (${Math.floor(100 * Math.min(1, fraction))}%)`;
    const text = printable(`${activity}: ${rows.toLocaleString('en')} rows${share}`);
    this.#dueMs = performance.now() + (isTTY ? PROGRESS_TERMINAL_MS : PROGRESS_LOG_MS);
    this.#isShown = isTTY;

    if (isTTY) process.stderr.write(`\r${text.slice(1 - (columns || 80))}\x1b[K`);
    else say(text);
  }

  /** Call it before anything else is written to the terminal. */
  clear(): void {
    if (this.#isShown) process.stderr.write('\r\x1b[K');
    this.#isShown = false;
  }

  warn(message: string): void {
    this.clear();
    say(`warning: ${printable(message)}`);
  }
}
