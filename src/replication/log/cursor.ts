// Which records of a log a reader has passed. Records that a partition hid leave a hole in it.
import { PeercqError } from '../../runtime/errors.ts';
import { CURSOR_SPANS_MAX } from '../limits.ts';
import type { Position } from './record.ts';

/** One writer's records with stamps above `after`, up to and with `through`. */
interface Span {
  readonly writer: string;
  readonly after: number;
  readonly through: number;
}

/** Base 36, and short of 2^53: microseconds until the year 2201. */
const STAMP = '(?:1[0-9a-z]{10}|[0-9a-z]{1,10})';
const FORMAT = new RegExp(`^c${STAMP}(_[0-9a-f]{8}\\.${STAMP}\\.${STAMP}){0,${CURSOR_SPANS_MAX}}$`);

export class Cursor {
  static readonly START = new Cursor(0, []);

  /** Every record up to this stamp counts as passed. */
  readonly floor: number;
  /** Oldest first. */
  readonly #spans: readonly Span[];

  private constructor(floor: number, spans: readonly Span[]) {
    this.floor = floor;
    this.#spans = spans;
  }

  static parse(text: string): Cursor {
    if (!FORMAT.test(text)) {
      const advice = 'Give "start", or the "cursor" of a notification.';
      throw new PeercqError('invalid', `That is not a cursor. ${advice}`);
    }

    const [floor = '', ...spans] = text.slice(1).split('_');
    return new Cursor(
      Number.parseInt(floor, 36),
      spans.map((span) => {
        const [writer = '', after = '', through = ''] = span.split('.');
        return { writer, after: Number.parseInt(after, 36), through: Number.parseInt(through, 36) };
      }),
    );
  }

  /** The highest stamp passed. */
  get reach(): number {
    return this.#spans.at(-1)?.through ?? this.floor;
  }

  toString(): string {
    const spans = this.#spans.map(
      ({ writer, after, through }) => `_${writer}.${after.toString(36)}.${through.toString(36)}`,
    );
    return `c${this.floor.toString(36)}${spans.join('')}`;
  }

  /** If the record is passed, the stamp up to which its writer's later records are too. */
  passedThrough({ writer, stamp }: Pick<Position, 'writer' | 'stamp'>): number | undefined {
    if (stamp <= this.floor) return this.floor;
    return this.#spans.find(
      (span) => span.writer === writer && span.after < stamp && stamp <= span.through,
    )?.through;
  }

  with({ writer, stamp, previous }: Position): Cursor {
    if (this.passedThrough({ writer, stamp }) !== undefined) return this;

    let joined: Span = { writer, after: previous, through: stamp };
    const spans: Span[] = [];
    for (const span of this.#spans) {
      if (span.writer === writer && span.through === previous)
        joined = { ...joined, after: span.after };
      else if (span.writer === writer && span.after === stamp)
        joined = { ...joined, through: span.through };
      else spans.push(span);
    }
    spans.push(joined);
    spans.sort((a, b) => a.through - b.through);

    const dropped = spans.length > CURSOR_SPANS_MAX ? spans.shift() : undefined;
    return new Cursor(dropped?.through ?? this.floor, spans);
  }

  /** The cursor of a reader who came this way but stopped at the stamp. */
  upTo(stamp: number): Cursor {
    const spans = this.#spans
      .filter(({ after }) => after < stamp)
      .map((span) => (span.through > stamp ? { ...span, through: stamp } : span));
    return new Cursor(Math.min(this.floor, stamp), spans);
  }
}
