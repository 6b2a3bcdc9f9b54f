// A doubly linked list: a queue from which any item can be removed in constant time.

export interface ListNode<Item> {
  readonly item: Item;
  before: ListNode<Item> | undefined;
  after: ListNode<Item> | undefined;
}

export class LinkedList<Item> {
  size = 0;
  first: ListNode<Item> | undefined;
  last: ListNode<Item> | undefined;

  push(item: Item): ListNode<Item> {
    const node = { item, before: this.last, after: undefined };
    if (this.last) this.last.after = node;
    else this.first = node;

    this.last = node;
    this.size++;
    return node;
  }

  /** The node must be in this list. */
  remove({ before, after }: ListNode<Item>): void {
    if (before) before.after = after;
    else this.first = after;

    if (after) after.before = before;
    else this.last = before;
    this.size--;
  }
}
