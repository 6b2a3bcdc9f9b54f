// How d2mini and db-ivm are driven. They have no windows, so each batch also retracts the events
// that it pushes out. The changes are made beforehand and hold only ids, which both are quickest on.
import { BAND, BATCH_ROWS, type Batch, EVENTS, type Event, WINDOW_ROWS } from '../workload.ts';
import type { Entries } from './contender.ts';

export type Keyed = [key: number, id: number];
export type Pair = [left: number | null, right: number | null];
type Change = [Keyed, weight: number];

/** Joins its streams in turn. Of three, the ids of the first two are `packed` into one. */
type Graph = (
  streams: number,
  found: (pair: Pair) => void,
) => (stream: number, changes: Change[]) => void;

export function packed(pair: Pair): number {
  return Number(pair[0]) * EVENTS + Number(pair[1]);
}

export function entriesOf(graph: Graph): Entries {
  const run = (
    streams: number,
    changes: Change[][],
    found: (left: number, right: number) => void,
  ): void => {
    const send = graph(streams, (pair) => found(Number(pair[0]), Number(pair[1])));
    for (const [index, batch] of changes.entries()) send(index % streams, batch);
  };

  return {
    equi(batches) {
      const changes = changesOf(batches, 2, ({ k }) => [k]);
      return (digest) => run(2, changes, (a, b) => digest.add(a, b));
    },

    threeWay(batches) {
      const changes = changesOf(batches, 3, ({ k }) => [k]);
      return (digest) =>
        run(3, changes, (ab, c) => digest.add(Math.floor(ab / EVENTS), ab % EVENTS, c));
    },

    // They join on equal keys alone, so one side goes to both cells that its band meets.
    band(batches) {
      const values = batches.flatMap(({ events }) => events.map(({ v }) => v));
      const changes = changesOf(batches, 2, ({ v }, stream) =>
        (stream === 0 ? [v - BAND, v + BAND] : [v]).map(Math.floor),
      );
      return (digest) =>
        run(2, changes, (a, b) => {
          if (Math.abs((values[a] ?? 0) - (values[b] ?? 0)) <= BAND) digest.add(a, b);
        });
    },
  };
}

function changesOf(
  batches: readonly Batch[],
  streams: number,
  keysOf: (event: Event, stream: number) => number[],
): Change[][] {
  const weighted = (batch: Batch | undefined, weight: number): Change[] =>
    batch?.events.flatMap((event) =>
      keysOf(event, batch.stream).map((key): Change => [[key, event.id], weight]),
    ) ?? [];

  const heldBatches = (streams * WINDOW_ROWS) / BATCH_ROWS;
  return batches.map((batch, index) => [
    ...weighted(batches[index - heldBatches], -1),
    ...weighted(batch, 1),
  ]);
}
