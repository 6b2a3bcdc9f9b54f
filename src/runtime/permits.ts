// Lets only so many pieces of work run at once. The rest wait their turn, in order.

export class Permits {
  #free: number;
  /** Two stacks make a queue, where shifting a long array would copy it each time. */
  readonly #arriving: (() => void)[] = [];
  #leaving: (() => void)[] = [];

  constructor(count: number) {
    this.#free = count;
  }

  /** Resolves with a way to give the permit back, which may be called more than once. */
  async take(): Promise<() => void> {
    if (this.#free > 0) this.#free--;
    else await new Promise<void>((resolve) => this.#arriving.push(resolve));

    let isHeld = true;
    return () => {
      if (isHeld) this.#passOn();
      isHeld = false;
    };
  }

  #passOn(): void {
    if (this.#leaving.length === 0) this.#leaving = this.#arriving.splice(0).reverse();

    const next = this.#leaving.pop();
    if (next) next();
    else this.#free++;
  }
}
