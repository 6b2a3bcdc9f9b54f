// Randomness for protocol decisions. It is not for secrets: a seed must be able to replay it.

/** Returns a number in [0, 1). */
export type Random = () => number;

export const systemRandom: Random = () => Math.random();

/** The sfc32 generator. */
export function seededRandom(seed: number): Random {
  let a = 0x9e3779b9;
  let b = Math.floor(seed / 2 ** 32) ^ 0x243f6a88;
  let c = seed | 0;
  let counter = 1;

  const next = (): number => {
    const result = (a + b + counter) | 0;
    counter = (counter + 1) | 0;
    a = b ^ (b >>> 9);
    b = (c + (c << 3)) | 0;
    c = (((c << 21) | (c >>> 11)) + result) | 0;
    return (result >>> 0) / 2 ** 32;
  };

  // Nearby seeds start alike until the state has mixed.
  for (let round = 0; round < 16; round++) next();
  return next;
}

export function pick<T>(random: Random, choices: readonly T[]): T | undefined {
  return choices[Math.floor(random() * choices.length)];
}

export function shuffled<T>(random: Random, items: Iterable<T>): T[] {
  return Array.from(items, (item) => ({ item, rank: random() }))
    .sort((a, b) => a.rank - b.rank)
    .map(({ item }) => item);
}

export function randomHex(random: Random, digits: number): string {
  return Array.from({ length: digits }, () => Math.floor(random() * 16).toString(16)).join('');
}
