// Which records of a log a reader has passed. Records that a partition hid leave a hole in it.
import { PeercqError } from '../../runtime/errors.ts';
import { CURSOR_RUNS_MAX } from '../limits.ts';
import type { Position } from './record.ts';

/** One writer's records with stamps above `after`, up to and with `through`. */
interface Run {
  readonly writer: string;
  readonly after: number;
  readonly through: number;
}

/** Base 36, and short of 2^53: microseconds until the year 2201. */
const STAMP = '(?:1[0-9a-z]{10}|[0-9a-z]{1,10})';
const FORMAT = new RegExp(`^c${STAMP}(_[0-9a-f]{8}\\.${STAMP}\\.${STAMP}){0,${CURSOR_RUNS_MAX}}$`);

export class Cursor {
  static readonly START = new Cursor(0, []);

  /** Every record up to this stamp counts as passed. */
  readonly floor: number;
  /** Oldest first. */
  readonly #runs: readonly Run[];

  private constructor(floor: number, runs: readonly Run[]) {
    this.floor = floor;
    this.#runs = runs;
  }

  static parse(text: string): Cursor {
    if (!FORMAT.test(text)) {
      const advice = 'Give "start", or the "cursor" of a notification.';
      throw new PeercqError('invalid', `That is not a cursor. ${advice}`);
    }

    const [floor = '', ...runs] = text.slice(1).split('_');
    return new Cursor(
      Number.parseInt(floor, 36),
      runs.map((run) => {
        const [writer = '', after = '', through = ''] = run.split('.');
        return { writer, after: Number.parseInt(after, 36), through: Number.parseInt(through, 36) };
      }),
    );
  }

  /** The highest stamp passed. */
  get reach(): number {
    return this.#runs.at(-1)?.through ?? this.floor;
  }

  toString(): string {
    const runs = this.#runs.map(
      ({ writer, after, through }) => `_${writer}.${after.toString(36)}.${through.toString(36)}`,
    );
    return `c${this.floor.toString(36)}${runs.join('')}`;
  }

  /** If the record is passed, the stamp up to which its writer's later records are too. */
  passedThrough({ writer, stamp }: Pick<Position, 'writer' | 'stamp'>): number | undefined {
    if (stamp <= this.floor) return this.floor;
    return this.#runs.find(
      (run) => run.writer === writer && run.after < stamp && stamp <= run.through,
    )?.through;
  }

  with({ writer, stamp, previous }: Position): Cursor {
    if (this.passedThrough({ writer, stamp }) !== undefined) return this;

    let joined: Run = { writer, after: previous, through: stamp };
    const runs: Run[] = [];
    for (const run of this.#runs) {
      if (run.writer === writer && run.through === previous)
        joined = { ...joined, after: run.after };
      else if (run.writer === writer && run.after === stamp)
        joined = { ...joined, through: run.through };
      else runs.push(run);
    }
    runs.push(joined);
    runs.sort((a, b) => a.through - b.through);

    const dropped = runs.length > CURSOR_RUNS_MAX ? runs.shift() : undefined;
    return new Cursor(dropped?.through ?? this.floor, runs);
  }

  /** The cursor of a reader who came this way but stopped at the stamp. */
  upTo(stamp: number): Cursor {
    const runs = this.#runs
      .filter(({ after }) => after < stamp)
      .map((run) => (run.through > stamp ? { ...run, through: stamp } : run));
    return new Cursor(Math.min(this.floor, stamp), runs);
  }
}
