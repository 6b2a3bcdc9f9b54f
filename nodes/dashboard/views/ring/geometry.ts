// Where things lie on the drawn ring. A turn is a fraction of the circle, clockwise from the top.

interface Mark {
  readonly peer: string;
  readonly turn: number;
}

/** The keys that one identifier owns. `to` is past `from`, and either may be outside 0 to 1. */
export interface Arc extends Mark {
  readonly from: number;
  readonly to: number;
}

export function turnOf(key: string): number {
  return Number.parseInt(key.slice(0, 12), 16) / 16 ** 12;
}

export function pointAt(turn: number, radius: number): [x: number, y: number] {
  const angle = 2 * Math.PI * turn;
  return [radius * Math.sin(angle), -radius * Math.cos(angle)];
}

/** A key belongs to the closest identifier, so each owns half the way to either neighbour. */
export function arcsOf(marks: readonly Mark[]): Arc[] {
  const sorted = marks.toSorted((a, b) => a.turn - b.turn);
  const [first = 0, last = 0] = [sorted[0]?.turn, sorted.at(-1)?.turn];

  return sorted.map((mark, at) => ({
    ...mark,
    from: (mark.turn + (sorted[at - 1]?.turn ?? last - 1)) / 2,
    to: (mark.turn + (sorted[at + 1]?.turn ?? first + 1)) / 2,
  }));
}

/** In two halves, because one SVG arc cannot close a circle. */
export function arcPath(from: number, to: number, radius: number): string {
  const onTo = (turn: number): string => `A${radius},${radius} 0 0 1 ${pointAt(turn, radius)}`;
  return `M${pointAt(from, radius)}${onTo((from + to) / 2)}${onTo(to)}`;
}
