// Finds the members whose bounds a number has reached, at a cost that follows how many there are.
import { SortedMap } from '../../runtime/sorted-map.ts';

export interface Bounds {
  readonly below: number;
  readonly above: number;
}

interface Node extends Bounds {
  /** Tells apart members with equal bounds. */
  readonly serial: number;
}

export class ThresholdIndex<Member> {
  readonly #nodes = new Map<Member, Node>();
  /** Each is ordered so that the bounds that a number has reached come first. */
  readonly #floors = new SortedMap<Node, Member>(
    undefined,
    (a, b) => b.below - a.below || a.serial - b.serial,
  );
  readonly #ceilings = new SortedMap<Node, Member>(
    undefined,
    (a, b) => a.above - b.above || a.serial - b.serial,
  );
  #serial = 0;

  set(member: Member, { below, above }: Bounds): void {
    const held = this.#nodes.get(member);
    if (held?.below === below && held.above === above) return;
    this.delete(member);

    const node = { below, above, serial: this.#serial++ };
    this.#nodes.set(member, node);
    if (below > Number.NEGATIVE_INFINITY) this.#floors.set(node, member);
    if (above < Number.POSITIVE_INFINITY) this.#ceilings.set(node, member);
  }

  delete(member: Member): void {
    const node = this.#nodes.get(member);
    if (!node) return;

    this.#nodes.delete(member);
    this.#floors.delete(node);
    this.#ceilings.delete(node);
  }

  /** The members for which the number is not strictly between the bounds. */
  reachedBy(number: number): Set<Member> {
    const reached = new Set<Member>();
    for (const [{ below }, member] of this.#floors.entries()) {
      if (number > below) break;
      reached.add(member);
    }
    for (const [{ above }, member] of this.#ceilings.entries()) {
      if (number < above) break;
      reached.add(member);
    }
    return reached;
  }
}
