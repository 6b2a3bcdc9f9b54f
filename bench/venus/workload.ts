// Posts and asks that crowd into cities of very different sizes, and their true answers.
import { type Random, seededRandom } from '../../src/runtime/random.ts';

/** The paper's defaults. */
export const K = 100;
export const RADIUS_METRES = 48_280;
export const RANGE_MS = 6 * 3_600_000;
export const ALPHA = 0.2;

const CITIES = 50;
const RURAL_SHARE = 0.05;
const POSTS_PER_RANGE = 100_000;
const ASKS_PER_RANGE = 1000;
const START = Date.UTC(2030, 0, 1);
const DEGREE_METRES = (6_371_008.8 * Math.PI) / 180;

/** Two ranges to fill the window and learn from, and half a range that is judged. */
export const JUDGED_FROM = START + 2 * RANGE_MS;
const RANGES = 2.5;

export type Spot = {
  readonly id: number;
  readonly ts: number;
  readonly lon: number;
  readonly lat: number;
};

/** An ask, and the posts that came since the one before. */
export interface Round {
  readonly posts: readonly Spot[];
  readonly ask: Spot;
}

export function roundsOf(seed: number): Round[] {
  const random = seededRandom(seed);
  const anywhere = (): [number, number] => [-125 + 58 * random(), 25 + 24 * random()];
  const cities = Array.from({ length: CITIES }, anywhere);

  let id = 0;
  const spotAt = (ts: number): Spot => {
    const city = random() < RURAL_SHARE ? undefined : cities[zipf(random, CITIES)];
    const [lon, lat] = city ?? anywhere();
    return { id: id++, ts, lon: lon + 0.15 * normal(random), lat: lat + 0.12 * normal(random) };
  };

  const [gapMs, count] = [RANGE_MS / ASKS_PER_RANGE, POSTS_PER_RANGE / ASKS_PER_RANGE];
  return Array.from({ length: RANGES * ASKS_PER_RANGE }, (_, round) => {
    const from = START + round * gapMs;
    const posts = Array.from({ length: count }, (_, at) => spotAt(from + (at * gapMs) / count));
    return { posts, ask: spotAt(from + gapMs - 1) };
  });
}

/** A rank from 0, with a chance that falls as 1 / (rank + 1). */
function zipf(random: Random, ranks: number): number {
  for (;;) {
    const rank = Math.floor(random() * ranks);
    if (random() * (rank + 1) < 1) return rank;
  }
}

function normal(random: Random): number {
  return Math.sqrt(-2 * Math.log(1 - random())) * Math.cos(2 * Math.PI * random());
}

/** By a scan and a sort. */
export function bestOf(posts: readonly Spot[], ask: Spot, curve: (x: number) => number): Spot[] {
  const radians = Math.PI / 180;
  const scored: { post: Spot; score: number }[] = [];

  for (const post of posts) {
    const age = ask.ts - post.ts;
    if (age < 0 || age > RANGE_MS || Math.abs(post.lat - ask.lat) > 0.5) continue;

    const [a, b] = [post.lat * radians, ask.lat * radians];
    const across = Math.cos((post.lon - ask.lon) * radians);
    const cosine = Math.sin(a) * Math.sin(b) + Math.cos(a) * Math.cos(b) * across;
    const metres = (Math.acos(Math.min(1, cosine)) / radians) * DEGREE_METRES;
    const score = ALPHA * curve(metres / RADIUS_METRES) + (1 - ALPHA) * curve(age / RANGE_MS);
    if (metres <= RADIUS_METRES) scored.push({ post, score });
  }
  scored.sort((x, y) => x.score - y.score);
  return scored.slice(0, K).map(({ post }) => post);
}
