// A number over time. It holds between changes, so the line is stepped; a failed read leaves a gap.
import type { JSX } from 'preact';
import { useLayoutEffect, useRef, useState } from 'preact/hooks';
import uPlot from 'uplot';
import type { HistoryPoint } from '../../../../src/peer/views.ts';
import { required } from '../../../../src/runtime/invariant.ts';
import { numberText, timeText } from '../../format.ts';
import { useObservable } from '../../state/observable.ts';
import { theme } from '../../state/theme.ts';

const HEIGHT_PX = 220;
const DIGIT_PX = 7;

interface Props {
  readonly history: readonly HistoryPoint[];
  /** The last check, up to which the last point is known to hold. */
  readonly until: string | null;
  /** What is drawn, if not the CQ's value. */
  readonly subject?: string;
}

export function Chart({ history, until, subject }: Props): JSX.Element {
  const frame = useRef<HTMLDivElement>(null);
  const plot = useRef<uPlot | null>(null);
  const [pointed, setPointed] = useState<number>();
  const currentTheme = useObservable(theme);

  const times = history.map(({ time }) => Date.parse(time));
  const numbers = history.map(({ number }) => number);
  times.push(Math.max(Date.parse(until ?? '') || 0, (times.at(-1) ?? 0) + 1000));
  numbers.push(numbers.at(-1) ?? null);

  useLayoutEffect(() => {
    const element = frame.current;
    if (!element) return;

    const chart = new uPlot(optionsFor(element, setPointed), [[], []], element);
    const resizing = new ResizeObserver(() =>
      chart.setSize({ width: element.clientWidth, height: HEIGHT_PX }),
    );
    resizing.observe(element);
    plot.current = chart;

    return () => {
      resizing.disconnect();
      chart.destroy();
    };
  }, [currentTheme]);

  useLayoutEffect(() => plot.current?.setData([times, numbers]), [history, until, currentTheme]);

  const known = numbers.filter((number) => number !== null);
  const since = required(times[0], 'the first time');
  const range = `Low ${numberText(Math.min(...known))}, high ${numberText(Math.max(...known))}, since ${timeText(since)}`;
  const [time, number] = pointed === undefined ? [] : [times[pointed], numbers[pointed]];

  return (
    <figure class="chart">
      <div ref={frame} role="img" aria-label={`${subject ?? 'The value'} over time`} />
      <figcaption class="muted">
        {subject && `${subject}. `}
        {time === undefined
          ? known.length > 0 && range
          : `${timeText(time)}: ${typeof number === 'number' ? numberText(number) : 'no number'}`}
      </figcaption>
    </figure>
  );
}

function optionsFor(element: HTMLElement, onPoint: (index?: number) => void): uPlot.Options {
  const style = getComputedStyle(element);
  const colour = (name: string): string => style.getPropertyValue(name);
  const axis: uPlot.Axis = {
    stroke: colour('--muted'),
    font: `12px ${style.fontFamily}`,
    ticks: { show: false },
    grid: { stroke: colour('--line'), width: 1 },
  };

  return {
    width: element.clientWidth,
    height: HEIGHT_PX,
    ms: 1,
    legend: { show: false },
    cursor: { y: false, drag: { x: false, y: false } },
    hooks: { setCursor: [({ cursor }) => onPoint(cursor.idx ?? undefined)] },
    axes: [
      { ...axis, grid: { show: false }, size: 30, space: 76, values: timeLabels },
      {
        ...axis,
        values: (_chart, ticks) => ticks.map(numberText),
        size: (_chart, labels) =>
          16 + DIGIT_PX * Math.max(2, ...(labels ?? []).map(({ length }) => length)),
      },
    ],
    series: [
      {},
      {
        stroke: colour('--accent'),
        fill: colour('--chart-fill'),
        width: 2,
        paths: uPlot.paths.stepped?.({ align: 1 }),
        points: { show: false },
      },
    ],
  };
}

/** In the browser's own way of writing times, and only as finely as the ticks are spaced. */
function timeLabels(_chart: uPlot, ticks: number[]): string[] {
  const [first = 0, second = 0] = ticks;
  const gapMs = second - first;
  const format = new Intl.DateTimeFormat(
    undefined,
    gapMs >= 20 * 3_600_000
      ? { month: 'short', day: 'numeric' }
      : { timeStyle: gapMs < 60_000 ? 'medium' : 'short' },
  );
  const labels = ticks.map((tick) => format.format(tick));
  return labels.map((label, at) => (label === labels[at - 1] ? '' : label));
}
