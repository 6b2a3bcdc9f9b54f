// Draws a line chart as SVG, with no script, font or style sheet beside it.
import { type Axis, linearAxis, logAxis } from './axis.ts';

export type Point = readonly [x: number, y: number];

export interface Series {
  readonly name: string;
  readonly points: readonly Point[];
  /** For a model or a baseline beside a measurement. */
  readonly dashed?: boolean;
}

export interface Chart {
  readonly title: string;
  readonly xLabel: string;
  readonly yLabel: string;
  readonly series: readonly Series[];
  /** Points at or below zero have no place on this scale, and are left out. */
  readonly logY?: boolean;
  /** A vertical line. */
  readonly limit?: { readonly x: number; readonly label: string };
}

const WIDTH = 560;
const LEFT = 76;
const RIGHT = WIDTH - 22;
const PLOT_HEIGHT = 240;
const LEGEND_TOP = 48;
const LEGEND_ROW_HEIGHT = 18;

/** Markers on more points than this would hide the line. */
const MARKED_POINTS_MAX = 16;

/** Okabe and Ito's palette, which colour-blind readers can tell apart. */
const COLOURS = ['#0072b2', '#d55e00', '#009e73', '#cc79a7', '#e69f00', '#56b4e9', '#444444'];

interface Frame {
  readonly top: number;
  readonly bottom: number;
  readonly x: (value: number) => number;
  readonly y: (value: number) => number;
}

export function escapeMarkup(text: string): string {
  return text.replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`);
}

export function drawChart(chart: Chart): string {
  const series = chart.series.map((one) => ({
    ...one,
    points: one.points.filter(([x, y]) => Number.isFinite(x + y) && (!chart.logY || y > 0)),
  }));
  const points = series.flatMap((one) => one.points);
  const xs = [...points.map(([x]) => x), ...(chart.limit ? [chart.limit.x] : [])];
  const ys = points.map(([, y]) => y);
  const xAxis = linearAxis(xs);
  const yAxis = chart.logY ? logAxis(ys) : linearAxis([0, ...ys]);

  const marked = series.every((one) => one.points.length <= MARKED_POINTS_MAX);
  const legend = drawLegend(series);
  const top = legend.bottom + 18;
  const bottom = top + PLOT_HEIGHT;
  const height = bottom + 50;
  const frame: Frame = {
    top,
    bottom,
    x: (value) => round(LEFT + xAxis.fraction(value) * (RIGHT - LEFT)),
    y: (value) => round(bottom - yAxis.fraction(value) * PLOT_HEIGHT),
  };

  return [
    `<svg xmlns="http://www.w3.org/2000/svg" width="${WIDTH}" height="${height}" viewBox="0 0 ${WIDTH} ${height}" role="img" font-family="Helvetica, Arial, sans-serif" font-size="12" fill="#222">`,
    `<title>${escapeMarkup(chart.title)}</title>`,
    `<rect width="${WIDTH}" height="${height}" fill="#fff"/>`,
    text(16, 24, chart.title, 'font-size="14" font-weight="bold"'),
    ...legend.elements,
    ...drawAxes(chart, xAxis, yAxis, frame),
    ...drawLimit(chart, frame),
    ...series.map((one, index) => drawSeries(one, index, frame, marked)),
    '</svg>\n',
  ].join('\n');
}

function drawLegend(series: readonly Series[]): { elements: string[]; bottom: number } {
  let x = LEFT;
  let y = LEGEND_TOP;

  const elements = series.map((one, index) => {
    // SVG cannot measure text, so this allows for a wide font.
    const width = 44 + one.name.length * 6.6;
    if (x > LEFT && x + width > WIDTH) {
      x = LEFT;
      y += LEGEND_ROW_HEIGHT;
    }

    const element = `<path d="M${x} ${y - 4}h20" ${stroke(one, index)}/>${text(x + 25, y, one.name)}`;
    x = round(x + width);
    return element;
  });
  return { elements, bottom: y };
}

function drawAxes(chart: Chart, xAxis: Axis, yAxis: Axis, { top, bottom, x, y }: Frame): string[] {
  const grid = yAxis.ticks.map(({ value }) => `M${LEFT} ${y(value)}H${RIGHT}`).join('');
  const notches = xAxis.ticks.map(({ value }) => `M${x(value)} ${bottom}v4`).join('');
  const centred = 'text-anchor="middle"';

  return [
    `<path d="${grid}" stroke="#e4e4e4"/>`,
    `<path d="M${LEFT} ${bottom}H${RIGHT}${notches}" stroke="#777"/>`,
    ...xAxis.ticks.map(({ value, label }) => text(x(value), bottom + 18, label, centred)),
    ...yAxis.ticks.map(({ value, label }) =>
      text(LEFT - 7, round(y(value) + 4), label, 'text-anchor="end"'),
    ),
    text((LEFT + RIGHT) / 2, bottom + 39, chart.xLabel, centred),
    text(-(top + bottom) / 2, 18, chart.yLabel, `${centred} transform="rotate(-90)"`),
  ];
}

function drawLimit({ limit }: Chart, { top, bottom, x }: Frame): string[] {
  if (limit === undefined) return [];

  return [
    `<path d="M${x(limit.x)} ${top}V${bottom}" stroke="#777" stroke-dasharray="2 3"/>`,
    text(x(limit.x), top - 4, limit.label, 'text-anchor="end" font-size="10" fill="#555"'),
  ];
}

function drawSeries(series: Series, index: number, frame: Frame, marked: boolean): string {
  const places = series.points.map(([x, y]): Point => [frame.x(x), frame.y(y)]);
  const line = `<polyline points="${places.join(' ')}" fill="none" ${stroke(series, index)}/>`;
  if (places.length > 1 && (!marked || series.dashed)) return line;

  const markers = places.map(([x, y]) => `<circle cx="${x}" cy="${y}" r="3"/>`);
  return `${line}<g fill="${colourOf(index)}">${markers.join('')}</g>`;
}

function stroke({ dashed }: Series, index: number): string {
  const dashes = dashed ? ' stroke-dasharray="6 3"' : '';
  return `stroke="${colourOf(index)}" stroke-width="2" stroke-linejoin="round"${dashes}`;
}

function colourOf(index: number): string | undefined {
  return COLOURS[index % COLOURS.length];
}

function text(x: number, y: number, content: string, attributes = ''): string {
  const opening = `text x="${x}" y="${y}" ${attributes}`.trimEnd();
  return `<${opening}>${escapeMarkup(content)}</text>`;
}

function round(pixels: number): number {
  return Math.round(pixels * 10) / 10;
}
