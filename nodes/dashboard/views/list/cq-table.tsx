// A page of CQs, each with its value and a small chart of how it got there.
import type { JSX } from 'preact';
import type { CqSummary } from '../../../../src/peer/views.ts';
import { SUMMARY_REFRESH_MS, TREND_CQS_MAX } from '../../../api/dashboard/limits.ts';
import type { Trend } from '../../../api/dashboard/views.ts';
import { api } from '../../client/api.ts';
import { usePolled } from '../../client/polling.ts';
import { textOf } from '../../format.ts';
import { Ago, Badge, PeerName } from '../../parts/labels.tsx';
import { links } from '../../state/route.ts';
import { subjectOf } from '../cq/subject.ts';

const [WIDTH, HEIGHT, MARGIN] = [96, 28, 3];

export function CqTable({ cqs }: { readonly cqs: readonly CqSummary[] }): JSX.Element {
  // By name, since finding an id means reading the whole catalogue.
  const charted = cqs.filter(({ definition }) => definition).slice(0, TREND_CQS_MAX);
  const names = charted.map(({ name }) => name);
  const { data } = usePolled(
    names.join('\n'),
    async () => (names.length > 0 ? api.trends(names) : undefined),
    SUMMARY_REFRESH_MS,
  );
  const trends = new Map(data?.trends.map(({ ref, points }) => [ref, points]));

  return (
    <table class="cqs">
      <thead>
        <tr>
          <th scope="col">Status</th>
          <th scope="col">Name</th>
          <th scope="col">Value</th>
          <th scope="col">Changes</th>
          <th scope="col">Executor</th>
        </tr>
      </thead>
      <tbody>
        {cqs.map((cq) => (
          <tr key={cq.id}>
            <td>
              <Badge state={cq.status} />
            </td>
            <th scope="row">
              <a class="name clip" href={links.cq(cq.id)} title={cq.name}>
                {cq.name}
              </a>
              <small class="clip">{cq.definition ? subjectOf(cq.definition) : cq.reason}</small>
            </th>
            <td>
              <span class="value clip">{valueText(cq)}</span>
              <small class="clip" title={cq.reason}>
                {cq.status === 'failing' ? cq.reason : cq.checkedAt && <Ago time={cq.checkedAt} />}
              </small>
            </td>
            <td>{cq.definition && <Sparkline points={trends.get(cq.name) ?? []} />}</td>
            <td>
              <PeerName id={cq.executor} />
            </td>
          </tr>
        ))}
      </tbody>
    </table>
  );
}

function valueText({ value, definition }: CqSummary): string {
  if (value !== null) return textOf(value);
  return definition && 'sql' in definition ? 'Stream query' : '–';
}

/** A step for each change of a number, or else a bar for each change. Failed reads are red. */
function Sparkline({ points }: Pick<Trend, 'points'>): JSX.Element | null {
  if (points.length === 0) return null;

  const numbers = points.flatMap(({ number }) => number ?? []);
  const isNumeric =
    numbers.length > 0 && points.every(({ number, failed }) => failed || number !== null);
  const [low, high] = [Math.min(...numbers), Math.max(...numbers)];
  const step = isNumeric ? WIDTH / points.length : Math.min(6, WIDTH / points.length);
  const left = WIDTH - step * points.length;

  const heightOf = (number: number): number =>
    high === low ? HEIGHT / 2 : MARGIN + ((high - number) / (high - low)) * (HEIGHT - 2 * MARGIN);
  const steps = points.flatMap(({ number }, at) =>
    number === null
      ? []
      : `${at * step},${heightOf(number)} ${(at + 1) * step},${heightOf(number)}`,
  );
  const failures = points.filter(({ failed }) => failed).length;

  return (
    <svg
      class="spark"
      viewBox={`0 0 ${WIDTH} ${HEIGHT}`}
      role="img"
      aria-label={`Recent values: ${points.length - failures}. Failed reads: ${failures}.`}
    >
      {isNumeric ? (
        <polyline points={steps.join(' ')} />
      ) : (
        <line x2={WIDTH} y1={HEIGHT / 2} y2={HEIGHT / 2} />
      )}
      {points.map(
        ({ time, failed }, at) =>
          (failed || !isNumeric) && (
            <rect
              key={time}
              class={failed ? 'failed' : undefined}
              x={left + at * step}
              y={6}
              width={Math.min(4, 0.7 * step)}
              height={HEIGHT - 12}
              rx={2}
            />
          ),
      )}
    </svg>
  );
}
