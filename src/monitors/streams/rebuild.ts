// Rebuilds a query's state from its published streams, for when its saved state cannot be had.
import type { StreamInput } from '../../cq/stream/stream-query.ts';
import { Cursor } from '../../replication/log/cursor.ts';
import type { Clock } from '../../runtime/clock.ts';
import type { Call } from './call.ts';
import { InputState } from './inputs/input-state.ts';
import type { PublishedStreams } from './inputs/published.ts';

type Cursors = Record<string, string>;

/**
 * The calls that take a new query from one set of cursors to another, in the order of publishing.
 * The second set is moved back to what could really be read, so that the rest still comes later.
 */
export async function* callsBetween(
  { published, clock }: { published: PublishedStreams; clock: Clock },
  account: string,
  inputs: readonly StreamInput[],
  [from, to]: readonly [Readonly<Cursors>, Cursors],
  signal: AbortSignal,
): AsyncGenerator<Call> {
  const readers = await Promise.all(
    inputs
      .flatMap((input) =>
        input.source.kind === 'published' ? { input, stream: input.source.stream } : [],
      )
      .map(async ({ input, stream }) => {
        const batches = published.reread(account, stream, from[input.name], to[input.name], signal);
        to[input.name] = from[input.name] ?? Cursor.START.toString();
        return {
          state: new InputState(input, clock, null),
          batches,
          next: (await batches.next()).value,
        };
      }),
  );

  for (;;) {
    const stampOf = ({ next }: (typeof readers)[number]): number =>
      next?.stampMs ?? Number.MAX_VALUE;
    const [reader] = readers.sort((a, b) => stampOf(a) - stampOf(b));
    if (!reader?.next) return;

    const { state, next } = reader;
    to[state.input.name] = next.cursor;
    yield { kind: 'push', stream: state.input.name, rows: state.timed(next.rows, next.stampMs) };
    reader.next = (await reader.batches.next()).value;
  }
}
