// Feeds a reader generated inputs. Each must give a result or a PeercqError, and none may hang.
// For a longer run: FUZZ_SCALE=50 FUZZ_SEED=2 npx vitest run test/fuzz
import { inspect } from 'node:util';
import { createContext, Script } from 'node:vm';
import { expect, it } from 'vitest';
import { PeercqError, SyntaxMistake } from '../../src/runtime/errors.ts';
import { TEST_MAX_MS } from '../support/limits.ts';
import { Mutator } from './mutator.ts';

export const SEED = Number(process.env.FUZZ_SEED ?? 1);
export const SCALE = Number(process.env.FUZZ_SCALE ?? 1);
export const TIMEOUT_MS = TEST_MAX_MS * SCALE;

const HANG_MS = Number(process.env.FUZZ_HANG_MS ?? 30_000);

/** A script's timeout is the one way to end a loop or a regular expression on this thread. */
const watched = { script: new Script('work()'), context: createContext({}) };

/**
 * `read` takes an input, and `use` does with the result what the product would. Only `read` may
 * refuse: what it has accepted must work.
 */
export function fuzz(name, { cases = 1000, generate, read, use = () => {} }) {
  const outcomeOf = (input) => {
    let result = null;
    try {
      result = read(input);
    } catch (error) {
      if (!(error instanceof PeercqError)) throw error;
      if (error instanceof SyntaxMistake && typeof input === 'string') {
        expect(error.offset >= 0 && error.offset <= input.length, 'its offset').toBe(true);
      }
      return 'refused';
    }
    use(result, input);
    return 'accepted';
  };

  it(name, { timeout: TIMEOUT_MS }, () => {
    const mutator = new Mutator(SEED);
    const findings = new Findings();
    let accepted = 0;

    for (let count = 0; count < cases * SCALE; count++) {
      const input = generate(mutator);
      watched.context.work = () => outcomeOf(input);
      try {
        if (watched.script.runInContext(watched.context, { timeout: HANG_MS }) === 'accepted')
          accepted++;
      } catch (error) {
        findings.add(error, input);
      }
    }

    findings.expectNone();
    // Inputs that are all turned away at the door would test nothing behind it.
    expect(accepted / (cases * SCALE)).toBeGreaterThan(0.1);
  });
}

/** Keeps the shortest input for each kind of failure. */
export class Findings {
  #shortest = new Map();

  add(error, input) {
    const place = /\bsrc\/[^)\n]+/.exec(error?.stack)?.[0] ?? '';
    const kind = `${String(error)
      .replace(/(["'{[]).*|\d+/gs, '…')
      .slice(0, 80)} ${place}`;
    const shown = inspect(input, {
      depth: 12,
      maxStringLength: Infinity,
      breakLength: Infinity,
      compact: true,
    });
    const known = this.#shortest.get(kind);
    if (!known || shown.length < known.shown.length)
      this.#shortest.set(kind, { error, place, shown });
  }

  expectNone() {
    const lines = [...this.#shortest.values()].map(({ error, place, shown }) => {
      const folded = shown.replace(
        /(.{1,60}?)\1{7,}/g,
        (all, unit) => `«${unit}» × ${all.length / unit.length} `,
      );
      return `${String(error).slice(0, 300)} ${place}\n    from ${folded.slice(0, 1500)}`;
    });
    if (lines.length > 0) throw new Error(`With seed ${SEED}:\n${lines.join('\n')}`);
  }
}
