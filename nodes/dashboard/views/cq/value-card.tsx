// A watch's value now, and its history as a chart and as a list.
import type { JSX } from 'preact';
import type { CqDetail, HistoryPoint } from '../../../../src/peer/views.ts';
import { counted, textOf, timeText } from '../../format.ts';
import { Ago } from '../../parts/labels.tsx';
import { Empty } from '../../parts/notice.tsx';
import { Card } from '../../parts/title.tsx';
import { isShort, ValueBlock } from '../../parts/values.tsx';
import { Chart } from './chart.tsx';
import { Timeline } from './timeline.tsx';

interface Props {
  readonly cq: CqDetail;
  readonly history: readonly HistoryPoint[];
}

export function ValueCard({ cq: { value, checkedAt }, history }: Props): JSX.Element {
  const hasValue = value !== null || history.some(({ reason }) => reason === undefined);
  const Drawing = history.some(({ number }) => number !== null) ? Chart : Timeline;

  return (
    <Card
      title="Value"
      aside={
        checkedAt && (
          <span class="muted">
            checked <Ago time={checkedAt} />
          </span>
        )
      }
    >
      {hasValue ? (
        <div class="card-body">
          {isShort(value) ? <p class="headline">{textOf(value)}</p> : <ValueBlock value={value} />}
          {history.length > 0 && <Drawing history={history} until={checkedAt} />}
        </div>
      ) : (
        <Empty icon="chart" title="No value yet">
          It appears after the first good read.
        </Empty>
      )}

      {history.length > 0 && (
        <details class="card-foot">
          <summary>History: {counted(history.length, 'point')}</summary>
          <ol class="history">
            {history.toReversed().map(({ time, value, reason }) => (
              <li key={time}>
                <time dateTime={time}>{timeText(time)}</time>
                <span class={reason === undefined ? undefined : 'error'}>
                  {reason ?? textOf(value)}
                </span>
              </li>
            ))}
          </ol>
        </details>
      )}
    </Card>
  );
}
