// A field of sensors that report noise, but for the phenomena planted among them.
import { seededRandom, shuffled } from '../../src/runtime/random.ts';

/** The thresholds of Nile's simulations (section 2.5). */
export const SQL = `SELECT * FROM PHENOMENA(s, source => sensor, value => v,
  persistency => 3, spread => 30, span => 10s)`;

export const SOURCES = 2000;
const SECONDS = 120;
export const START = Date.UTC(2030, 0, 1);

/** At any time a value of noise has about 100 sources, so only persistency tells it apart. */
const NOISE_VALUES = 200;

type Reading = { readonly ts: number; readonly sensor: number; readonly v: number };

/** While it lasts, its members give its value with the chance `share`. */
interface Planted {
  readonly value: number;
  readonly members: readonly number[];
  readonly fromMs: number;
  readonly untilMs: number;
  readonly share: number;
}

export interface Field {
  readonly planted: readonly Planted[];
  /** For each second, in time order. Each sensor's gaps are exponential, with a mean of 1 s. */
  readonly seconds: readonly (readonly Reading[])[];
}

/** Phenomena have 40 to 120 members each, start in the first 50 s, and last 30 to 60 s. */
export function fieldOf(seed: number, phenomena: number): Field {
  const random = seededRandom(seed);
  const between = (low: number, high: number): number => low + random() * (high - low);
  const free = shuffled(random, Array(SOURCES).keys());

  const planted = Array.from({ length: phenomena }, (_, index): Planted => {
    const fromMs = START + between(0, 50_000);
    return {
      value: NOISE_VALUES + index,
      members: free.splice(0, Math.round(between(40, 120))),
      fromMs,
      untilMs: fromMs + between(30_000, 60_000),
      share: between(0.5, 1),
    };
  });
  const plantedAt = new Map(planted.flatMap((one) => one.members.map((sensor) => [sensor, one])));

  const seconds = Array.from({ length: SECONDS }, (): Reading[] => []);
  const gapMs = (): number => -1000 * Math.log(1 - random());
  for (let at = gapMs() / SOURCES; at < SECONDS * 1000; at += gapMs() / SOURCES) {
    const [ts, sensor] = [START + Math.floor(at), Math.floor(random() * SOURCES)];
    const own = plantedAt.get(sensor);
    const isFelt = own && ts >= own.fromMs && ts < own.untilMs && random() < own.share;
    const v = isFelt ? own.value : Math.floor(random() * NOISE_VALUES);
    seconds[Math.floor(at / 1000)]?.push({ ts, sensor, v });
  }
  return { planted, seconds };
}
