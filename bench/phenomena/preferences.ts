// Short of memory, the preferred phenomena survive better than under random dropping.
import type { Budget } from '../../src/operators/shed/budget.ts';
import { seededRandom } from '../../src/runtime/random.ts';
import type { Bench } from '../support/benchmark.ts';
import { type Field, fieldOf } from './field.ts';
import { type Report, reportOf, type Truth, truthsOf } from './snapshots.ts';

const MEMORY_SHARES = [0.5, 0.25, 0.1];

const MERITS: readonly [Budget['preference'], (truth: Truth) => number][] = [
  ['widespread', ({ members }) => members.length],
  ['confined', ({ members }) => -members.length],
  ['persistent', ({ persistency }) => persistency],
  ['intermittent', ({ persistency }) => -persistency],
  ['old', ({ age }) => age],
  ['new', ({ age }) => -age],
];

/** Drops as few readings as it can, and may fill all of the memory. */
function randomDropping({ seconds }: Field, memoryBytes: number): Report {
  const keeping = (share: number): Report => {
    const random = seededRandom(1);
    return reportOf(seconds.map((readings) => readings.filter(() => random() < share)));
  };

  let [low, high] = [0, 1];
  for (let step = 0; step < 7; step++) {
    const middle = (low + high) / 2;
    if (keeping(middle).peakBytes <= memoryBytes) low = middle;
    else high = middle;
  }
  return keeping(low);
}

/** Of each second's best quarter of the true phenomena, the share that is reported. */
function survival(
  truths: readonly ReadonlyMap<number, Truth>[],
  meritOf: (truth: Truth) => number,
  { snapshots }: Report,
): number {
  const outcomes = truths.flatMap((present, second) =>
    [...present]
      .sort(([, a], [, b]) => meritOf(b) - meritOf(a))
      .slice(0, Math.ceil(present.size / 4))
      .map(([value]) => snapshots[second]?.has(value)),
  );
  return Number((outcomes.filter(Boolean).length / outcomes.length).toFixed(3));
}

export function preferences({ say }: Pick<Bench, 'say'>): object {
  const field = fieldOf(3, 20);
  const truths = truthsOf(field.seconds);
  const { peakBytes } = reportOf(field.seconds);

  const results = MEMORY_SHARES.flatMap((memoryShare) => {
    const memoryBytes = memoryShare * peakBytes;
    const dropped = randomDropping(field, memoryBytes);

    return MERITS.map(([preference, meritOf]) => {
      const report = reportOf(field.seconds, { overflow: 'shed', memoryBytes, preference });
      const result = {
        memoryShare,
        preference,
        preferred: survival(truths, meritOf, report),
        leastPreferred: survival(truths, (truth) => -meritOf(truth), report),
        preferredUnderRandom: survival(truths, meritOf, dropped),
        isWithinMemory: report.peakBytes <= memoryBytes,
      };
      say(JSON.stringify(result));
      return result;
    });
  });

  const met = results.every(
    (one) => one.isWithinMemory && one.preferred > one.preferredUnderRandom,
  );
  return { met, peakBytes, results };
}
