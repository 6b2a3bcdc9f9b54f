// Venus: the k best recent posts near the newest ask, kept up to date as posts come and go.
import { z } from 'zod';
import { LinkedList, type ListNode } from '../../runtime/linked-list.ts';
import type { VenusNode } from '../../sql/plan/plan.ts';
import { OVERHEAD_BYTES, rowBytesOf, sizeOf } from '../collections/size.ts';
import {
  change,
  checkOutput,
  isBefore,
  type Operator,
  type Pieces,
  type Progress,
  type Row,
  type Stamp,
  TIMER,
} from '../operator.ts';
import {
  bucketed,
  readItems,
  readPiece,
  savedTime,
  segmented,
  timeSchema,
  tupleSchema,
} from '../pieces.ts';
import type { Budget } from '../shed/budget.ts';
import { Answer, search } from './answer.ts';
import { ANSWER_BYTES, CELL_BYTES, POST_BYTES, SWEPT_SHARE } from './limits.ts';
import { type Post, Pyramid } from './pyramid.ts';
import { type Ask, compileRanking, type Ranking } from './ranking.ts';
import { Retention, retentionSchema } from './retention.ts';

export interface VenusStatistics {
  readonly stored: number;
  readonly cells: number;
  readonly searches: number;
  /** The stored rows that those searches scored. */
  readonly scored: number;
  readonly shed: number;
}

const countsSchema = z.object({
  posts: z.number(),
  searches: z.number(),
  scored: z.number(),
  shed: z.number(),
});
const headSchema = z.object({
  counts: countsSchema,
  shownBytes: z.number(),
  ask: z.tuple([z.number(), tupleSchema]).nullable(),
  inexactUntil: timeSchema,
  retention: retentionSchema,
});
const usageSchema = z.object({ arrivals: z.number(), asks: z.number(), neededMs: z.number() });
const leafSchema = z.tuple([z.string(), usageSchema, usageSchema]);
const postSchema = z.tuple([z.number(), z.number(), tupleSchema]);

export class Venus implements Operator {
  readonly #node: VenusNode;
  readonly #budgetBytes: number;
  readonly #ranking: Ranking;
  readonly #pyramid = new Pyramid();
  readonly #retention: Retention;
  /** The posts in the order in which they leave. */
  readonly #window = new LinkedList<Post>();
  #postBytes = 0;
  /** What the answer takes in the `top` above, which many ties can make large. */
  #shownBytes = 0;

  #ask: Ask | undefined;
  #answer: Answer;
  #counts = { posts: 0, searches: 0, scored: 0, shed: 0 };
  #inexactUntil = Number.NEGATIVE_INFINITY;
  #output: Row[] = [];

  constructor(node: VenusNode, budget: Budget) {
    this.#node = node;
    this.#budgetBytes = budget.bytes;
    this.#ranking = compileRanking(node);
    this.#retention = new Retention(this.#pyramid, node.count, node.rangeMs);
    this.#answer = new Answer(node.count);
    if (this.#isAskFixed) this.#ask = this.#ranking.askOf(0, []);
  }

  get bytes(): number {
    const answerBytes = this.#answer.posts.size * ANSWER_BYTES;
    return this.#postBytes + this.#pyramid.cells * CELL_BYTES + answerBytes;
  }

  get inexactUntil(): number | undefined {
    return savedTime(this.#inexactUntil) ?? undefined;
  }

  get shedRows(): number {
    return this.#counts.shed;
  }

  get #isAskFixed(): boolean {
    return this.#node.inputs.length === 1;
  }

  process(inputs: readonly (readonly Row[])[], { watermark }: Progress): Row[] {
    const posts = inputs[this.#node.posts] ?? [];
    const asks = inputs[1 - this.#node.posts] ?? [];

    for (let [posted, asked] = [0, 0]; ; ) {
      const [post, ask] = [posts[posted], asks[asked]];
      const isAsk = ask !== undefined && (!post || isBefore(ask, post));
      const row = isAsk ? ask : post;
      if (!row) break;

      this.#expire(row.time);
      this.#retention.advance(row.time);
      if (isAsk) this.#takeAsk(row);
      else this.#takePost(row);
      this.#shed(row);

      if (isAsk) asked++;
      else posted++;
    }
    this.#expire(watermark);

    const output = this.#output;
    this.#output = [];
    return output;
  }

  #takeAsk(row: Row): void {
    this.#emit(row, -1, this.#answer.posts.keys());
    this.#ask = this.#ranking.askOf(row.time, row.tuple);
    this.#search();
    this.#emit(row, 1, this.#answer.posts.keys());
    if (Number.isFinite(this.#budgetBytes)) this.#learn();
  }

  #takePost(row: Row): void {
    const post = this.#ranking.postOf(this.#counts.posts++, row.time, row.tuple);
    this.#hold(post);
    this.#pyramid.insert(post);

    const score = this.#ask?.scoreOf(post);
    if (score === undefined || score > this.#answer.limit) return;
    this.#emit(row, -1, this.#answer.add(post, score));
    this.#emit(row, 1, [post]);
  }

  /** Posts that leave in the same millisecond leave in one step, with at most one search. */
  #expire(now: number): void {
    const window = this.#window;
    while (window.first && window.first.item.time + this.#node.rangeMs < now) {
      const { time } = window.first.item;
      const stamp = { time: time + this.#node.rangeMs, id: TIMER };
      const before = this.#answer;
      // An answer that is not full already has every post that passes.
      const mayHaveRunnersUp = before.isFull;

      while (window.first?.item.time === time) {
        const post = window.first.item;
        this.#release(window.first);
        if (!before.posts.has(post)) continue;
        before.remove(post);
        this.#emit(stamp, -1, [post]);
      }
      if (!mayHaveRunnersUp || before.isFull) continue;

      this.#search();
      const risen = [...this.#answer.posts.keys()].filter((post) => !before.posts.has(post));
      this.#emit(stamp, 1, risen);
      this.#shed(stamp);
    }
  }

  #search(): void {
    this.#answer = new Answer(this.#node.count);
    if (!this.#ask) return;

    this.#counts.scored += search(this.#pyramid, this.#ask, this.#answer);
    this.#counts.searches++;
  }

  #learn(): void {
    if (this.#ask) this.#retention.learn(this.#ask, this.#answer.limit, this.#window.last?.item);
  }

  #shed(stamp: Stamp): void {
    if (this.bytes + this.#shownBytes <= this.#budgetBytes) return;

    const now = stamp.time;
    if (this.#isAskFixed) {
      this.#ask = this.#ranking.askOf(now, []);
      this.#learn();
    }

    const nodes = new Map(this.#windowNodes().map((node) => [node.item, node]));
    for (const post of this.#retention.leastNeeded(now, this.#ask, this.#window.last?.item)) {
      if (this.bytes + this.#shownBytes <= SWEPT_SHARE * this.#budgetBytes) return;

      const node = nodes.get(post);
      if (this.#answer.canSpare(post)) {
        this.#answer.remove(post);
        this.#emit(stamp, -1, [post]);
      }
      if (!node || this.#answer.posts.has(post)) continue;

      this.#release(node);
      this.#counts.shed++;
      this.#inexactUntil = Math.max(this.#inexactUntil, post.time + this.#node.rangeMs);
    }
  }

  #hold(post: Post): void {
    this.#window.push(post);
    this.#postBytes += POST_BYTES + rowBytesOf(post.tuple);
  }

  #release(node: ListNode<Post>): void {
    this.#window.remove(node);
    this.#pyramid.remove(node.item);
    this.#postBytes -= POST_BYTES + rowBytesOf(node.item.tuple);
  }

  #windowNodes(): ListNode<Post>[] {
    const nodes: ListNode<Post>[] = [];
    for (let node = this.#window.first; node; node = node.after) nodes.push(node);
    return nodes;
  }

  /** In the order of arrival, which is the same after the state is loaded. */
  #emit(stamp: Stamp, diff: 1 | -1, posts: Iterable<Post>): void {
    for (const post of [...posts].sort((a, b) => a.ordinal - b.ordinal)) {
      const pair = this.#ask?.pairWith(post) ?? [];
      this.#output.push(change(stamp, diff, pair));
      this.#shownBytes += diff * (OVERHEAD_BYTES + 2 * sizeOf(pair));
    }
    checkOutput(this.#output);
  }

  statistics(): VenusStatistics {
    const { searches, scored, shed } = this.#counts;
    return { stored: this.#window.size, cells: this.#pyramid.cells, searches, scored, shed };
  }

  save(): Pieces {
    const head = {
      counts: { ...this.#counts },
      shownBytes: this.#shownBytes,
      ask: this.#ask ? [this.#ask.time, this.#ask.tuple] : null,
      inexactUntil: savedTime(this.#inexactUntil),
      retention: this.#retention.save(),
    };
    const leaves = this.#pyramid
      .leaves()
      .map(({ path, usage }) => [path, [path, { ...usage[0] }, { ...usage[1] }]] as const);
    const posts = this.#windowNodes().map(
      ({ item }) => [item.ordinal, item.time, item.tuple] as const,
    );
    return { head, ...bucketed('leaves', leaves), ...segmented('posts', posts) };
  }

  load(pieces: Pieces): void {
    for (const [path, ...usage] of readItems(pieces, 'leaves', leafSchema)) {
      this.#pyramid.cellAt(path).usage = usage;
    }
    for (const saved of readItems(pieces, 'posts', postSchema)) {
      const post = this.#ranking.postOf(...saved);
      this.#hold(post);
      this.#pyramid.put(post);
    }

    // The answer follows from the posts held.
    const head = readPiece(pieces, 'head', headSchema);
    this.#ask = head.ask ? this.#ranking.askOf(...head.ask) : undefined;
    this.#search();
    this.#counts = head.counts;
    this.#shownBytes = head.shownBytes;
    this.#inexactUntil = head.inexactUntil;
    this.#retention.load(head.retention);
  }
}
