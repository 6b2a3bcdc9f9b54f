// The chart of a value that is no number: a band for each value, as long as that value held.
import type { JSX } from 'preact';
import type { HistoryPoint } from '../../../../src/peer/views.ts';
import { required } from '../../../../src/runtime/invariant.ts';
import { counted, textOf, timeText } from '../../format.ts';

const SHADES = 3;

interface Props {
  readonly history: readonly HistoryPoint[];
  /** The last check, up to which the last point is known to hold. */
  readonly until: string | null;
}

export function Timeline({ history, until }: Props): JSX.Element {
  // Newest first, so that the value now has the strongest shade.
  const texts = [...new Set(history.toReversed().map(({ value }) => textOf(value)))];

  return (
    <figure class="chart">
      <div class="timeline" role="img" aria-label="The value over time">
        {history.map(({ time, value, reason }, at) => {
          const heldMs = Date.parse(history[at + 1]?.time ?? until ?? time) - Date.parse(time);
          const shade = texts.indexOf(textOf(value)) % SHADES;
          return (
            <span
              key={time}
              class={reason === undefined ? `shade-${shade}` : 'failed'}
              style={{ flexGrow: Math.max(1, heldMs) }}
              title={`${timeText(time)}: ${reason ?? textOf(value)}`}
            />
          );
        })}
      </div>
      <figcaption class="muted">
        {counted(history.length - 1, 'change')} since{' '}
        {timeText(required(history[0], 'the first point').time)}
      </figcaption>
    </figure>
  );
}
