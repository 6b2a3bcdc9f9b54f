import { DOMParser } from '@xmldom/xmldom';
import { expect, test } from 'vitest';
import { histogram, linearAxis } from '../../sim/report/axis.ts';
import { drawChart } from '../../sim/report/chart.ts';
import { reportPage } from '../../sim/report/page.ts';
import { progressDisplay } from '../../sim/report/progress.ts';

const chart = (points, more = {}) => ({
  title: 't',
  xLabel: 'x',
  yLabel: 'y',
  series: [{ name: 's', points }],
  ...more,
});
const elements = (svg, name) =>
  Array.from(new DOMParser().parseFromString(svg, 'image/svg+xml').getElementsByTagName(name));

test.each([
  [[0, 0.7], '0 0.1 0.2 0.3 0.4 0.5 0.6 0.7'],
  [[1, 2, 3], '1 2 3'],
  [[0, 35_840], '0 5K 10K 15K 20K 25K 30K 35K 40K'],
])('an axis for %j has round ticks', (values, labels) => {
  expect(
    linearAxis(values)
      .ticks.map(({ label }) => label)
      .join(' '),
  ).toBe(labels);
});

test('a histogram keeps its empty bins', () => {
  expect(histogram([0, 1.9, 6], 2)).toEqual([
    [0, 2],
    [2, 0],
    [4, 0],
    [6, 1],
  ]);
});

test.each([
  [false, [0, 5, 10]],
  [true, [1, 10, 100]],
])('points stand level with their labels (log scale: %s)', (logY, values) => {
  const svg = drawChart(
    chart(
      values.map((y, x) => [x + 1000, y]),
      { logY },
    ),
  );
  const heights = elements(svg, 'circle').map((dot) => Number(dot.getAttribute('cy')));
  const label = elements(svg, 'text').find((text) => text.textContent === `${values[2]}`);

  expect(heights[0] - heights[1]).toBe(120);
  expect(heights[1] - heights[2]).toBe(120);
  expect(Number(label.getAttribute('y')) - heights[2]).toBe(4);
});

test.each([
  [[]],
  [[[3, 0]]],
  [
    [
      [0.5, 7],
      [1, Number.NaN],
    ],
  ],
])('the points %j still draw', (points) => {
  for (const logY of [false, true])
    expect(drawChart(chart(points, { logY }))).not.toMatch(/NaN|Infinity/);
});

test('text stays text', () => {
  const title = '<script>&"';
  const charts = [chart([], { title })];
  expect(reportPage({ title, settings: { [title]: title }, summary: {}, charts })).not.toContain(
    '<script',
  );
  expect(elements(drawChart(charts[0]), 'title')[0].textContent).toBe(title);
});

test('progress is silent at first, and then a line every five seconds in a log', () => {
  const lines = [];
  let nowMs = 0;
  const display = progressDisplay({ write: (line) => lines.push(line) }, () => nowMs);
  for (; nowMs <= 12_000; nowMs += 100) display.progress('Working', nowMs / 20_000);
  display.clear();

  expect(lines).toEqual(['Working: 25% (5s)\n', 'Working: 50% (10s)\n']);
});
