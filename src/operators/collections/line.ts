// A queue that any member can leave in constant time.

export interface Place<Item> {
  readonly item: Item;
  before: Place<Item> | undefined;
  after: Place<Item> | undefined;
}

export class Line<Item> {
  size = 0;
  first: Place<Item> | undefined;
  last: Place<Item> | undefined;

  join(item: Item): Place<Item> {
    const place = { item, before: this.last, after: undefined };
    if (this.last) this.last.after = place;
    else this.first = place;

    this.last = place;
    this.size++;
    return place;
  }

  leave({ before, after }: Place<Item>): void {
    if (before) before.after = after;
    else this.first = after;

    if (after) after.before = before;
    else this.last = before;
    this.size--;
  }
}
