// Gathers the calls of one moment into few large ones.
import { chunks } from './collections.ts';
import type { Tasks } from './tasks.ts';

interface Call<Item, Result> {
  readonly item: Item;
  resolve(result: Result): void;
  reject(error: unknown): void;
}

/**
 * `run` takes a batch and gives a way to each item's result, which may throw for that item alone.
 * Batches overlap, so that one which waits on a silent peer does not hold up the next.
 */
export function batched<Item, Result>(
  tasks: Tasks,
  sizeMax: number,
  run: (items: Item[]) => Promise<(item: Item) => Result>,
): (item: Item) => Promise<Result> {
  const waiting: Call<Item, Result>[] = [];

  const settle = (calls: Call<Item, Result>[]): void => {
    const outcome = run(calls.map(({ item }) => item));
    for (const { item, resolve, reject } of calls) {
      outcome.then((resultOf) => resultOf(item)).then(resolve, reject);
    }
  };
  const flush = (): void => {
    for (const calls of chunks(waiting.splice(0), sizeMax)) settle(calls);
  };

  return (item) =>
    new Promise((resolve, reject) => {
      if (waiting.push({ item, resolve, reject }) === 1) tasks.after(0, flush);
    });
}
