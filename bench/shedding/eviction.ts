// The eviction policies against random eviction, on the workloads of arrival-order shedding's section 5.
import type { QuerySettings } from '../../src/cq/stream/query-settings.ts';
import { rowBytesOf } from '../../src/operators/collections/size.ts';
import { Query } from '../../src/operators/query/query.ts';
import { type Random, seededRandom, shuffled } from '../../src/runtime/random.ts';
import { planQuery } from '../../src/sql/planner.ts';
import { normal } from './lagged-streams.ts';

const WINDOW_MS = 100_000;
const GAP_MAX_MS = 25_000;
const ROWS_PER_SECOND = 10;

interface KeyedRow {
  readonly stream: number;
  readonly time: number;
  readonly key: number;
}

export interface KeyedWorkload {
  readonly streams: number;
  /** Memory holds this many plain rows for each stream. */
  readonly heldRows: number;
  readonly sightings: readonly KeyedRow[];
}

function orderedSubsets(streams: readonly number[]): number[][] {
  return streams.flatMap((first) => [
    [first],
    ...orderedSubsets(streams.filter((other) => other !== first)).map((rest) => [first, ...rest]),
  ]);
}

/** Each key passes some of five streams once, in an order drawn by Zipf's law from all 325. */
export function oneOffKeys(seed: number, skew: number, seconds = 1000): KeyedWorkload {
  const random = seededRandom(seed);
  const orders = shuffled(random, orderedSubsets([0, 1, 2, 3, 4]));
  let total = 0;
  const bounds = orders.map((_, rank) => {
    total += (rank + 1) ** -skew;
    return total;
  });

  const sightings: KeyedRow[] = [];
  for (let key = 0; sightings.length < 5 * ROWS_PER_SECOND * seconds; key++) {
    const draw = total * random();
    let time = Math.floor(1000 * seconds * random());
    for (const stream of orders[bounds.findIndex((bound) => bound >= draw)] ?? []) {
      sightings.push({ stream, time, key });
      time += Math.floor(GAP_MAX_MS * random());
    }
  }
  return { streams: 5, heldRows: 500, sightings: sightings.sort((a, b) => a.time - b.time) };
}

/** Normal keys of variance 25. The paper's five streams of 500 would give 10^10 results and more. */
export function repeatingKeys(seed: number, seconds = 500): KeyedWorkload {
  const random = seededRandom(seed);
  const sightings = Array.from({ length: 3 * ROWS_PER_SECOND * seconds }, (_, index) => ({
    stream: index % 3,
    time: Math.floor((1000 * index) / 3 / ROWS_PER_SECOND),
    key: Math.round(100 + 5 * normal(random)),
  }));
  return { streams: 3, heldRows: 100, sightings };
}

/** The baseline, and with room for all rows the oracle. As in the engine, the fullest window gives way. */
export function resultsAtRandom(
  { streams, heldRows, sightings }: KeyedWorkload,
  random: Random,
): number {
  const windows = Array.from({ length: streams }, (): KeyedRow[] => []);
  let results = 0;

  for (const row of sightings) {
    let combinations = 1;
    for (const [stream, window] of windows.entries()) {
      while (window[0] && window[0].time < row.time - WINDOW_MS) window.shift();
      if (stream === row.stream || combinations === 0) continue;
      combinations *= window.filter(({ key }) => key === row.key).length;
    }
    results += combinations;
    windows[row.stream]?.push(row);

    if (windows.reduce((sum, { length }) => sum + length, 0) <= streams * heldRows) continue;
    const fullest = windows.reduce((most, other) => (other.length > most.length ? other : most));
    fullest.splice(Math.floor(random() * fullest.length), 1);
  }
  return results;
}

/** Throws at a result that the oracle would not give, or that comes twice. */
export function resultsUnder(
  { streams, heldRows, sightings }: KeyedWorkload,
  settings: Partial<QuerySettings>,
  payloadChars: number,
): number {
  const names = Array.from({ length: streams }, (_, stream) => `s${stream}`);
  const plan = planQuery(
    `SELECT ${names.map((name) => `${name}.id AS ${name}`)} FROM ${names.map((name) => `${name} [RANGE 100s]`)}
     WHERE ${names
       .slice(1)
       .map((name) => `${name}.k = s0.k`)
       .join(' AND ')}`,
  );
  const payload = 'x'.repeat(payloadChars);
  const memoryBytes = streams * heldRows * rowBytesOf([{ id: 0, k: 0, payload }]);
  const query = new Query(plan, { ...settings, overflow: 'shed', memoryBytes });

  let results = 0;
  let second = 0;
  for (const [id, { stream, time, key }] of sightings.entries()) {
    // Some streams are all but silent, and would hold the watermark back.
    if (time >= 1000 * second) {
      for (const name of names) query.advance(name, time);
      second++;
    }

    const rows = query.push(`s${stream}`, [{ time, data: { id, k: key, payload } }]);
    const members = rows.map((row) => names.map((name) => Number(row[name])));
    const isPartner = (member: number): boolean =>
      sightings[member]?.key === key && (sightings[member]?.time ?? 0) >= time - WINDOW_MS;
    const areTrue = members.every((ids) => ids[stream] === id && ids.every(isPartner));
    if (!areTrue || new Set(members.map(String)).size < rows.length || query.bytes > memoryBytes) {
      throw new Error(`Row ${id} gave a false or repeated result, or overfilled memory.`);
    }
    results += rows.length;
  }
  return results;
}
