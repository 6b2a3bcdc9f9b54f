// The processor time and the memory that all the stream queries on one peer share.
import TinyQueue from 'tinyqueue';
import { fairShare } from '../../operators/fair-share.ts';
import { MemoryStores } from '../../operators/store/memory-stores.ts';
import type { Tasks } from '../../runtime/tasks.ts';
import { CPU_SHARE, REVIEW_MS, SLICE_MS, SPENT_BUDGET_LOAD } from './limits.ts';

export interface Member {
  /** Its state in memory now, and the most that its definition allows. */
  readonly bytes: number;
  readonly memoryBytes: number;
  /** Whether it can spill or shed to make room for others. */
  readonly givesWay: boolean;
  /** Whether it is behind its live input, or sheds to keep up. */
  readonly isStrained: boolean;
}

interface Turn {
  readonly usedMs: number;
  readonly serial: number;
  take(deadline: number): void;
}

interface Division {
  readonly atMs: number;
  readonly shareBytes: number;
  readonly fullness: number;
}

export class StreamBudget<Own extends Member = Member> {
  /** One for all the queries, so that they share windows. */
  readonly stores = new MemoryStores();
  readonly members = new Set<Own>();

  readonly #tasks: Tasks;
  readonly #memoryBytes: number;
  readonly #usedMs = new WeakMap<Own, number>();
  readonly #turns = new TinyQueue<Turn>([], (a, b) => a.usedMs - b.usedMs || a.serial - b.serial);
  #serial = 0;
  /** What the last one served had used. Nobody counts as having used less, so rest earns no credit. */
  #floorMs = 0;
  #isDue = false;
  #restUntil = 0;
  #division: Division | undefined;

  constructor(tasks: Tasks, memoryBytes: number) {
    this.#tasks = tasks;
    this.#memoryBytes = memoryBytes;
  }

  /** Runs `work`, which must return soon after the deadline. Whoever has used least goes first. */
  turn<Result>(member: Own, work: (deadline: number) => Result): Promise<Result> {
    const { clock } = this.#tasks;
    const usedMs = Math.max(this.#floorMs, this.#usedMs.get(member) ?? 0);

    return new Promise((resolve, reject) => {
      const take = (deadline: number): void => {
        const start = clock.monotonic();
        try {
          resolve(work(deadline));
        } catch (error) {
          reject(error);
        }
        this.#usedMs.set(member, usedMs + clock.monotonic() - start);
      };
      this.#turns.push({ usedMs, serial: this.#serial++, take });
      this.#schedule();
    });
  }

  #schedule(): void {
    if (this.#isDue || this.#turns.length === 0) return;

    this.#isDue = true;
    const restMs = Math.max(0, this.#restUntil - this.#tasks.clock.monotonic());
    this.#tasks.after(restMs, () => this.#slice());
  }

  /** However many queries there are, the rest of the peer waits for one slice at most. */
  #slice(): void {
    const { clock } = this.#tasks;
    const start = clock.monotonic();
    do {
      const turn = this.#turns.pop();
      this.#floorMs = Math.max(this.#floorMs, turn?.usedMs ?? 0);
      turn?.take(start + SLICE_MS);
    } while (this.#turns.length > 0 && clock.monotonic() < start + SLICE_MS);

    const end = clock.monotonic();
    this.#restUntil = end + (end - start) * (1 / CPU_SHARE - 1);
    this.#isDue = false;
    this.#schedule();
  }

  /** What a member may keep in memory, or null for all that its definition allows. */
  allowanceOf({ givesWay, memoryBytes }: Own): number | null {
    const { shareBytes } = this.#divide();
    return givesWay && shareBytes < memoryBytes ? Math.floor(shareBytes) : null;
  }

  /** For the peer's load. */
  get pressure(): { streamWork: number; streamSpace: number } {
    const isStrained = [...this.members].some((member) => member.isStrained);
    return {
      streamWork: isStrained ? SPENT_BUDGET_LOAD : 0,
      streamSpace: SPENT_BUDGET_LOAD * Math.min(1, this.#divide().fullness),
    };
  }

  /**
   * The member that would strain any other peer as it does this one, so that moving it would only
   * cost a gap. It is the others that should make way.
   */
  get mainstay(): Own | undefined {
    const members = [...this.members];
    return (
      members.find(({ isStrained }) => isStrained) ??
      members.find(({ bytes }) => bytes > this.#memoryBytes / 2)
    );
  }

  #divide(): Division {
    const atMs = this.#tasks.clock.monotonic();
    if (this.#division && atMs - this.#division.atMs < REVIEW_MS) return this.#division;

    // Each query counts a shared window in full.
    const duplicates = this.stores.duplicateBytes;
    const sizes: number[] = [];
    let [held, largest, room] = [0, 0, this.#memoryBytes + duplicates];
    for (const { bytes, givesWay } of this.members) {
      held += bytes;
      if (givesWay) sizes.push(bytes);
      if (givesWay) largest = Math.max(largest, bytes);
      else room -= bytes;
    }

    const spare = Math.max(0, this.#memoryBytes + duplicates - held);
    const shareBytes = Math.min(fairShare(sizes, room), largest + spare);
    this.#division = { atMs, shareBytes, fullness: (held - duplicates) / this.#memoryBytes };
    return this.#division;
  }
}
