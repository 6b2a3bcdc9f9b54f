// A ring that peers only leave. It is linked, because a new `Ring` for each departure is quadratic.
import type { PeerId } from '../../src/dht/identifiers.ts';
import type { Ring } from '../../src/dht/ring.ts';

export interface Member {
  readonly peer: PeerId;
  readonly nodes: RingNode[];
  /** A failed peer keeps its places until the others have recovered from its failure. */
  failed: boolean;
}

/** One identifier. */
export class RingNode {
  readonly member: Member;
  /** As a fraction of the circle. */
  readonly position: number;
  left: RingNode = this;
  right: RingNode = this;

  constructor(member: Member, position: number) {
    this.member = member;
    this.position = position;
  }

  /** What `Ring.around` gives for this identifier. More than `rf` members must remain. */
  replicationList(rf: number): Member[] {
    const members = [this.member];
    let right: RingNode = this;
    let left: RingNode = this;

    while (members.length <= rf) {
      const rightward = members.length % 2 === 1;
      if (rightward) right = right.right;
      else left = left.left;

      const { member } = rightward ? right : left;
      if (!members.includes(member)) members.push(member);
    }
    return members;
  }

  /** The positions that are closest to this identifier. It wraps round if `to` is the lower. */
  arc(): { from: number; to: number } {
    return { from: midway(this.left, this), to: midway(this, this.right) };
  }
}

export function linkMembers(ring: Ring): Member[] {
  const members = new Map<PeerId, Member>();
  let first: RingNode | undefined;

  for (const { peer, fraction } of ring.identifiers) {
    const member = members.get(peer) ?? { peer, nodes: [], failed: false };
    members.set(peer, member);

    const node = new RingNode(member, fraction);
    member.nodes.push(node);
    first ??= node;
    link(first.left, node);
    link(node, first);
  }
  return [...members.values()];
}

export function unlink(member: Member): void {
  for (const { left, right } of member.nodes) link(left, right);
}

function link(left: RingNode, right: RingNode): void {
  left.right = right;
  right.left = left;
}

function midway(left: RingNode, right: RingNode): number {
  const fraction = right.position > left.position ? 0 : 1;
  return ((left.position + right.position + fraction) / 2) % 1;
}
