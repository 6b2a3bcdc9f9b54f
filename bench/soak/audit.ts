// What one receiver heard, against what the origin did: each CQ owes a notification for each rise.

export interface Heard {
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
  readonly source: number;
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

  /** `sources` gives the source of each CQ that this receiver should hear from, by name. */
  constructor(counters: Counters, sources: Iterable<readonly [string, number]>) {
    this.#counters = counters;
    for (const [name, source] of sources) {
      this.#ledgers.set(name, { source, ids: new Map(), highest: 0 });
    }
  }

  hear(heard: Heard): void {
    const { id, name, kind, previous, value } = heard;
    const count = Number(value);
    const ledger = this.#ledgers.get(name);
    if (ledger?.ids.get(count) === id) {
      this.#repeated++;
      return;
    }

    const isRise =
      ledger && kind === 'fired' && count > 0 && this.#counters.served[ledger.source]?.has(count);
    if (!isRise || count <= ledger.highest || previous !== count - 1) {
      this.#wrong++;
      this.#firstWrong ??= JSON.stringify(heard);
    }
    if (!isRise || ledger.ids.has(count)) return;

    ledger.ids.set(count, id);
    ledger.highest = Math.max(ledger.highest, count);
    this.#received++;
  }

  /** While the counts still rise, what is on its way counts as lost. */
  verdict(): Verdict {
    let owed = 0;
    for (const { source } of this.#ledgers.values()) owed += this.#counters.countOf(source);

    return {
      owed,
      received: this.#received,
      lost: owed - this.#received,
      repeated: this.#repeated,
      wrong: this.#wrong,
      firstWrong: this.#firstWrong,
    };
  }
}
