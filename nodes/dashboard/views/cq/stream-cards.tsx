// A running stream query: what flows through it, its inputs, and its operators.
import type { JSX } from 'preact';
import { useEffect, useState } from 'preact/hooks';
import type {
  JoinInputStatistics,
  OperatorStatistics,
  QueryStatistics,
} from '../../../../src/operators/query/statistics.ts';
import type { CqDetail, Explanation, HistoryPoint } from '../../../../src/peer/views.ts';
import { RATE_POINTS_MAX } from '../../../api/dashboard/limits.ts';
import { api } from '../../client/api.ts';
import { usePolled } from '../../client/polling.ts';
import { counted, numberText, sizeText, timeText } from '../../format.ts';
import { Badge, Fact } from '../../parts/labels.tsx';
import { Awaiting, Empty, Notice, RefreshFailure } from '../../parts/notice.tsx';
import { Card } from '../../parts/title.tsx';
import { Chart } from './chart.tsx';

interface Sample {
  readonly at: number;
  readonly rows: number;
}

export function StreamCards({ cq: { id, status } }: { readonly cq: CqDetail }): JSX.Element {
  const { data, error } = usePolled(id, () => api.explain(id));
  const statistics = data?.statistics;

  if (!statistics) {
    const isIdle = status === 'paused' || status === 'stopped';
    return (
      <Card title="Flow">
        {data ? (
          <Empty icon="chart" title={isIdle ? 'It is not running' : 'Waiting for its executor'}>
            Its figures and operators appear while it runs.
          </Empty>
        ) : (
          <Awaiting error={error} />
        )}
      </Card>
    );
  }

  return (
    <>
      <RefreshFailure error={error} />
      {statistics.missingColumns.map(({ name, suggestion }) => (
        <Notice key={name} tone="warn">
          No row has had the column “{name}”. {suggestion && `Did you mean “${suggestion}”?`}
        </Notice>
      ))}
      <Flow statistics={statistics} inputs={data.inputs} />
      <Card title="Operators">
        <ul class="operators">
          <Operator node={statistics.plan} />
        </ul>
      </Card>
    </>
  );
}

interface FlowProps extends Pick<Explanation, 'inputs'> {
  readonly statistics: QueryStatistics;
}

function Flow({ statistics, inputs = [] }: FlowProps): JSX.Element {
  const { rowsIn, rowsOut, lateRows, stateBytes, exact, streams } = statistics;
  const [samples, setSamples] = useState<readonly Sample[]>([]);

  useEffect(() => {
    const sample = { at: Date.now(), rows: statistics.rowsIn };
    setSamples((earlier) => [...earlier.slice(-RATE_POINTS_MAX), sample]);
  }, [statistics]);

  return (
    <Card title="Flow" aside={<Badge state={exact ? 'exact' : 'not exact'} />}>
      <div class="card-body">
        <dl class="figures bare">
          <Fact label="Rows in">{numberText(rowsIn)}</Fact>
          <Fact label="Rows out">{numberText(rowsOut)}</Fact>
          <Fact label="Late rows">{numberText(lateRows)}</Fact>
          <Fact label="State">{sizeText(stateBytes)}</Fact>
        </dl>
        <Overload statistics={statistics} />
        {samples.length > 1 && (
          <Chart history={ratesOf(samples)} until={null} subject="Input rows per second" />
        )}
      </div>

      <ul class="notifications inputs" aria-label="Streams">
        {streams.map(({ name, rows, newest, idle }) => {
          const {
            state,
            malformed = 0,
            reason,
          } = inputs.find((input) => input.name === name) ?? {};
          return (
            <li key={name}>
              <Badge state={state === 'down' ? 'down' : idle ? 'idle' : 'up'} />
              <p>
                <strong>{name}</strong>{' '}
                <span class="muted">
                  {counted(rows, 'row')}
                  {newest !== null && `, the newest from ${timeText(newest)}`}
                  {malformed > 0 && `; ${numberText(malformed)} skipped`}. {reason}
                </span>
              </p>
            </li>
          );
        })}
      </ul>
    </Card>
  );
}

function Overload({ statistics }: FlowProps): JSX.Element | null {
  const { spilledRows, evictedRows, throttledRows } = statistics;
  const sentences = [
    spilledRows > 0 && `Spilled to disk: ${counted(spilledRows, 'row')}.`,
    evictedRows > 0 && `Shed to save memory: ${counted(evictedRows, 'row')}.`,
    throttledRows > 0 && `Joined in part to keep up: ${counted(throttledRows, 'row')}.`,
  ].filter(Boolean);
  return sentences.length > 0 ? <p class="muted">{sentences.join(' ')}</p> : null;
}

/** A count that goes back, as after a failover, gives no rate. */
function ratesOf(samples: readonly Sample[]): HistoryPoint[] {
  return samples.flatMap(({ at, rows }, index) => {
    const next = samples[index + 1];
    if (!next) return [];

    const rate = (1000 * (next.rows - rows)) / Math.max(1, next.at - at);
    const number = rate < 0 ? null : Number(rate.toPrecision(3));
    return { time: new Date(at).toISOString(), value: number, number };
  });
}

function Operator({ node }: { readonly node: OperatorStatistics }): JSX.Element {
  const { operator, detail, rowsOut, stateBytes, joined = [], inputs } = node;

  return (
    <li>
      <div class="operator">
        <p>
          <strong>{operator}</strong> {detail && <code>{detail}</code>}
        </p>
        <small>
          {counted(rowsOut, 'row')}
          {stateBytes > 0 && ` · ${sizeText(stateBytes)}`}
        </small>
      </div>
      {joined.map((input) => (
        <small key={input.table} class="probes">
          {probesText(input)}
        </small>
      ))}
      {inputs.length > 0 && (
        <ul>
          {inputs.map((input, at) => (
            <Operator key={at} node={input} />
          ))}
        </ul>
      )}
    </li>
  );
}

function probesText({ table, window, storedRows, probes }: JoinInputStatistics): string {
  const steps = probes.map(({ table: target, access, on }) =>
    access === 'scan' ? `scans ${target}` : `probes ${target} on ${on} (${access})`,
  );
  const work = steps.join(', then ') || 'is only looked up';
  return `${table} [${window}] holds ${counted(storedRows, 'row')}, and ${work}`;
}
