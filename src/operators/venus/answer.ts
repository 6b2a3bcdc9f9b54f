// The k best posts for an ask, with all that tie with the last, and the search that finds them.
import TinyQueue from 'tinyqueue';
import { firstWhere } from '../../runtime/collections.ts';
import type { Cell, Post, Pyramid } from './pyramid.ts';
import type { Ask } from './ranking.ts';

export class Answer {
  /** With their scores. */
  readonly posts = new Map<Post, number>();

  readonly #count: number;
  /** The best first. */
  readonly #ranked: { readonly post: Post; readonly score: number }[] = [];

  constructor(count: number) {
    this.#count = count;
  }

  get isFull(): boolean {
    return this.#ranked.length >= this.#count;
  }

  /** The kth score. A post that scores more is out. */
  get limit(): number {
    return this.#ranked[this.#count - 1]?.score ?? Number.POSITIVE_INFINITY;
  }

  /** Whether k posts that are as good would remain without this one. */
  canSpare(post: Post): boolean {
    return this.#ranked.length > this.#count && this.posts.get(post) === this.limit;
  }

  /** Takes a post whose score is within the limit, and returns those that it pushes out. */
  add(post: Post, score: number): Post[] {
    this.#ranked.splice(this.#indexAfter(score), 0, { post, score });
    this.posts.set(post, score);

    const losers = this.#ranked.splice(this.#indexAfter(this.limit)).map((loser) => loser.post);
    for (const loser of losers) this.posts.delete(loser);
    return losers;
  }

  remove(post: Post): void {
    const index = this.#ranked.findIndex((ranked) => ranked.post === post);
    this.#ranked.splice(index, 1);
    this.posts.delete(post);
  }

  #indexAfter(score: number): number {
    return firstWhere(this.#ranked, (ranked) => ranked.score > score);
  }
}

/** A cell that is still to be searched or, in a leaf, its posts before `end`. */
interface Candidate {
  readonly cell: Cell;
  readonly metres: number;
  readonly end: number;
  readonly bound: number;
}

/**
 * Best first (section 5). A cell is left at its first post whose bound is beyond the kth score,
 * which is how the paper's radius and time span tighten. Returns how many posts it scored.
 */
export function search(pyramid: Pyramid, ask: Ask, answer: Answer): number {
  const candidates = new TinyQueue<Candidate>([], (a, b) =>
    a.bound === b.bound ? 0 : a.bound - b.bound,
  );
  const enqueue = (cell: Cell, metres: number, end: number, next: Post | undefined): void => {
    if (!next || metres > ask.radiusMetres) return;
    candidates.push({ cell, metres, end, bound: ask.boundAt(metres, next.recency) });
  };
  const open = (cell: Cell): void =>
    enqueue(cell, ask.metresTo(cell), cell.posts.length, cell.newest);

  open(pyramid.root);
  open(pyramid.unplaced);

  let scored = 0;
  for (
    let candidate = candidates.pop();
    candidate && candidate.bound <= answer.limit;
    candidate = candidates.pop()
  ) {
    const { cell, metres, end } = candidate;
    const post = cell.posts[end - 1];
    if (!post) {
      cell.children.forEach(open);
      continue;
    }

    const score = ask.scoreOf(post);
    if (score !== undefined && score <= answer.limit) answer.add(post, score);
    scored++;
    enqueue(cell, metres, end - 1, cell.posts[end - 2]);
  }
  return scored;
}
