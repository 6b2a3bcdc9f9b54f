// The joins as a dataflow of @electric-sql/d2mini.
import { D2, type IStreamBuilder, join, MultiSet, map, output } from '@electric-sql/d2mini';
import { entriesOf, type Keyed, type Pair, packed } from './dataflow.ts';

export const entries = entriesOf((streams, found) => {
  const graph = new D2();
  const [a, b] = [graph.newInput<Keyed>(), graph.newInput<Keyed>()];
  const c = streams > 2 ? graph.newInput<Keyed>() : undefined;

  let joined: IStreamBuilder<[number, Pair]> = a.pipe(join(b));
  if (c) {
    const keyed = joined.pipe(map(([key, pair]): Keyed => [key, packed(pair)]));
    joined = keyed.pipe(join(c));
  }
  joined.pipe(
    output((results) => {
      for (const [[, pair], weight] of results.getInner()) if (weight > 0) found(pair);
    }),
  );
  graph.finalize();

  return (stream, changes) => {
    [a, b, c][stream]?.sendData(new MultiSet(changes));
    graph.run();
  };
});
