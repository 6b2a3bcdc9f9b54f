// What one receiver heard, against what the origin did.
import type { Watch } from './workload.ts';

interface Heard {
  readonly id: string;
  readonly name: string;
  readonly kind: string;
  readonly previous?: unknown;
  readonly value?: unknown;
}

interface Counters {
  readonly served: readonly ReadonlySet<number>[];
  countOf(source: number): number;
}

interface Ledger {
  readonly watch: Watch;
  /** The id under which each count came. */
  readonly ids: Map<number, string>;
  highest: number;
}

export interface Verdict {
  readonly owed: number;
  readonly received: number;
  readonly lost: number;
  /** Again under the same id, which a target must expect. */
  readonly repeated: number;
  /** Under a second id, out of order, or of a rise that the origin never served. */
  readonly wrong: number;
  readonly firstWrong?: string;
}

export class Audit {
  readonly #counters: Counters;
  readonly #ledgers = new Map<string, Ledger>();
  #received = 0;
  #repeated = 0;
  #wrong = 0;
  #firstWrong: string | undefined;

  constructor(counters: Counters, watches: readonly Watch[]) {
    this.#counters = counters;
    for (const watch of watches)
      this.#ledgers.set(watch.name, { watch, ids: new Map(), highest: 0 });
  }

  hear(heard: Heard): void {
    const { id, name, kind, previous, value } = heard;
    const count = Number(value);
    const ledger = this.#ledgers.get(name);
    if (ledger?.ids.get(count) === id) {
      this.#repeated++;
      return;
    }

    const isOwed = ledger && kind === 'fired' && this.#owes(ledger.watch, count);
    const followsOn = ledger?.watch.threshold !== undefined || previous === count - 1;
    if (!isOwed || !followsOn || count <= ledger.highest) {
      this.#wrong++;
      this.#firstWrong ??= JSON.stringify(heard);
    }
    if (!isOwed || ledger.ids.has(count)) return;

    ledger.ids.set(count, id);
    ledger.highest = Math.max(ledger.highest, count);
    this.#received++;
  }

  /** While the counts still rise, what is on its way counts as lost. */
  verdict(): Verdict {
    let owed = 0;
    for (const { watch } of this.#ledgers.values()) {
      const count = this.#counters.countOf(watch.source);
      owed += watch.threshold === undefined ? count : Number(count >= watch.threshold);
    }

    return {
      owed,
      received: this.#received,
      lost: owed - this.#received,
      repeated: this.#repeated,
      wrong: this.#wrong,
      firstWrong: this.#firstWrong,
    };
  }

  #owes({ source, threshold }: Watch, count: number): boolean {
    const isServed = this.#counters.served[source]?.has(count) === true;
    return isServed && (threshold === undefined ? count > 0 : count === threshold);
  }
}
