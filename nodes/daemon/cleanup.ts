// Closes what was opened, last first, whether a start failed half-way or ran its course.

export class Cleanup {
  readonly #steps: (() => unknown)[] = [];

  add<Part extends { close(): unknown }>(part: Part): Part {
    this.#steps.push(() => part.close());
    return part;
  }

  /** Every step runs, even after one has failed. The first failure is thrown at the end. */
  async run(): Promise<void> {
    const failures: unknown[] = [];
    for (const step of this.#steps.splice(0).reverse()) {
      try {
        await step();
      } catch (error) {
        failures.push(error);
      }
    }
    if (failures.length > 0) throw failures[0];
  }
}
