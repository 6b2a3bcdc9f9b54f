// Bounds extraction on the main thread: costly work counts its steps, and stops when they run out.

/** A step is about the cost of looking at one element, or at so many characters. */
const CHARACTERS_PER_STEP = 4;

const SPENT = new Error('The budget of steps is spent.');

/** Global because compiled selectors cannot be passed it. Extraction is synchronous. */
let current: StepBudget | undefined;

export class StepBudget {
  #stepsLeft: number;

  constructor(steps: number) {
    this.#stepsLeft = steps;
  }

  /** The work must catch the error that cuts it off. What it gives after that is dropped. */
  run<Result>(work: () => Result): Result | undefined {
    if (this.#stepsLeft < 0) return undefined;

    current = this;
    try {
      const result = work();
      return this.#stepsLeft < 0 ? undefined : result;
    } finally {
      current = undefined;
    }
  }

  spend(steps: number): void {
    this.#stepsLeft -= steps;
    if (this.#stepsLeft < 0) throw SPENT;
  }
}

/** Outside `StepBudget.run`, all work is free. */
export function spend(steps: number): void {
  current?.spend(steps);
}

export function spendOnText(text: string): void {
  current?.spend(1 + Math.floor(text.length / CHARACTERS_PER_STEP));
}

/** Comes before a library that does not count its steps. */
export function spendAll(): void {
  current?.spend(Number.POSITIVE_INFINITY);
}
