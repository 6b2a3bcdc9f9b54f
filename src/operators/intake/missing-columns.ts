// Notices the columns that a query reads and that no row has had, which are likely misspelt.
import { z } from 'zod';
import type { ColumnUse } from '../../sql/plan/plan.ts';
import { nearMisses } from '../../sql/suggestions.ts';
import type { ValueObject } from '../../values/value.ts';
import { SUGGESTIONS_MAX_NAMES } from '../limits.ts';
import type { Pieces } from '../operator.ts';
import { readPiece } from '../pieces.ts';
import type { StreamRow } from './intake.ts';

export interface MissingColumn {
  readonly name: string;
  readonly streams: readonly string[];
  /** A column with a similar name that rows do have. */
  readonly suggestion?: string;
}

const savedSchema = z.object({
  unseen: z.array(z.number()),
  names: z.array(z.tuple([z.string(), z.array(z.string())])),
});

export class MissingColumnDetector {
  readonly #reads: readonly ColumnUse[];
  #unseen: readonly ColumnUse[];
  #names = new Map<string, Set<string>>();

  constructor(reads: readonly ColumnUse[]) {
    this.#reads = reads;
    this.#unseen = reads;
  }

  observe(stream: string, rows: readonly StreamRow[]): void {
    let wanted = this.#unseen.filter(({ streams }) => streams.includes(stream));
    for (const { data } of rows) {
      if (wanted.length === 0) return;
      if (!this.#learn(stream, data)) continue;

      const found = wanted.filter((use) => Object.keys(data).some((name) => isNameOf(use, name)));
      wanted = wanted.filter((use) => !found.includes(use));
      this.#unseen = this.#unseen.filter((use) => !found.includes(use));
    }
  }

  /** Whether the row may have a name that the stream has not had before. */
  #learn(stream: string, data: ValueObject): boolean {
    const names = this.#names.get(stream) ?? new Set();
    this.#names.set(stream, names);

    let isNew = false;
    for (const name in data) {
      if (names.has(name)) continue;
      if (names.size < SUGGESTIONS_MAX_NAMES) names.add(name);
      isNew = true;
    }
    return isNew;
  }

  /** A stream that has had no rows says nothing about its columns. */
  missing(): MissingColumn[] {
    return this.#unseen
      .filter(({ streams }) => streams.every((stream) => this.#names.has(stream)))
      .map(({ name, streams }) => {
        const known = streams.flatMap((stream) => [...(this.#names.get(stream) ?? [])]);
        const [suggestion] = nearMisses(name, known, String);
        return suggestion === undefined ? { name, streams } : { name, streams, suggestion };
      });
  }

  save(): Pieces {
    const unseen = this.#unseen.map((use) => this.#reads.indexOf(use));
    return {
      columns: { unseen, names: [...this.#names].map(([stream, names]) => [stream, [...names]]) },
    };
  }

  load(pieces: Pieces): void {
    const { unseen, names } = readPiece(pieces, 'columns', savedSchema);
    this.#unseen = this.#reads.filter((_, index) => unseen.includes(index));
    this.#names = new Map(names.map(([stream, known]) => [stream, new Set(known)]));
  }
}

function isNameOf({ name, exact }: ColumnUse, field: string): boolean {
  return exact ? field === name : field.toLowerCase() === name.toLowerCase();
}
