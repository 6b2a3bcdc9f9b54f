// The four queries that run in memory: as peercq is given them, and as DuckDB checks them.
import { BAND, SLIDING, WINDOW_ROWS } from './workload.ts';

export type CaseName = 'equi' | 'threeWay' | 'band' | 'sliding';

interface Case {
  readonly streams: number;
  readonly sql: string;
  /** Over tables whose rows have `gone`, the id of the event that pushes them out of their window. */
  readonly oracle: string;
}

const ROWS = `[ROWS ${WINDOW_ROWS}]`;
const BOTH_HELD = 'greatest(a.id, b.id) < least(a.gone, b.gone)';
const { rangeMs, slideMs } = SLIDING;

export const CASES: Readonly<Record<CaseName, Case>> = {
  equi: {
    streams: 2,
    sql: `SELECT a.id AS a, b.id AS b FROM a ${ROWS} JOIN b ${ROWS} ON a.k = b.k`,
    oracle: `SELECT a.id AS a, b.id AS b FROM a JOIN b ON a.k = b.k WHERE ${BOTH_HELD}`,
  },
  threeWay: {
    streams: 3,
    sql: `SELECT a.id AS a, b.id AS b, c.id AS c
      FROM a ${ROWS} JOIN b ${ROWS} ON a.k = b.k JOIN c ${ROWS} ON b.k = c.k`,
    oracle: `SELECT a.id AS a, b.id AS b, c.id AS c FROM a JOIN b ON a.k = b.k JOIN c ON b.k = c.k
      WHERE ${BOTH_HELD} AND greatest(a.id, b.id, c.id) < least(a.gone, b.gone, c.gone)`,
  },
  band: {
    streams: 2,
    sql: `SELECT a.id AS a, b.id AS b FROM a ${ROWS} JOIN b ${ROWS} ON abs(a.v - b.v) <= ${BAND}`,
    oracle: `SELECT a.id AS a, b.id AS b FROM a JOIN b ON a.v BETWEEN b.v - ${BAND} AND b.v + ${BAND}
      WHERE ${BOTH_HELD}`,
  },
  sliding: {
    streams: 1,
    sql: `SELECT window_start, g, count(*) AS n, sum(v) AS total, max(v) AS most
      FROM a [RANGE ${rangeMs}ms SLIDE ${slideMs}ms] GROUP BY g`,
    oracle: `SELECT strftime(epoch_ms((ts // ${slideMs} - back) * ${slideMs}), '%Y-%m-%dT%H:%M:%SZ') AS window_start,
        g, count(*) AS n, sum(v) AS total, max(v) AS most
      FROM a, range(${rangeMs / slideMs}) AS panes(back) GROUP BY ALL`,
  },
};
