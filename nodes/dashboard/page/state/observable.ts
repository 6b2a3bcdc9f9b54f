// A value that lives outside the components, which draw again when it changes.
import { useLayoutEffect, useState } from 'preact/hooks';

export class Watched<T> {
  #value: T;
  readonly #listeners = new Set<(value: T) => void>();

  constructor(value: T) {
    this.#value = value;
  }

  get value(): T {
    return this.#value;
  }

  set(value: T): void {
    this.#value = value;
    for (const listener of this.#listeners) listener(value);
  }

  /** Returns the way to stop listening. */
  listen(listener: (value: T) => void): () => void {
    this.#listeners.add(listener);
    return () => this.#listeners.delete(listener);
  }
}

export function useWatched<T>(watched: Watched<T>): T {
  const [, redraw] = useState(watched.value);
  useLayoutEffect(() => watched.listen(redraw), [watched]);
  return watched.value;
}
