// Reads ranges of entries from every holder on their list, and merges the answers.
import { z } from 'zod';
import { KEY_DIGITS } from '../dht/key.ts';
import type { Member } from '../overlay/member.ts';
import type { Overlay } from '../overlay/overlay.ts';
import { method } from '../overlay/rpc.ts';
import { chunks, compareText, uniqueBy } from '../runtime/collections.ts';
import { attempt, PeercqError } from '../runtime/errors.ts';
import {
  bySize,
  type Entry,
  entrySchema,
  type KeyRange,
  keyRangeSchema,
  ringKeyOf,
} from './entry.ts';
import { RANGES_PER_MESSAGE } from './limits.ts';
import type { Store } from './store.ts';

const filterSchema = z.object({
  countMax: z.int().min(1).optional(),
  /** Only keys that hold this text. */
  containing: z.string().optional(),
  /** Only children whose name, up to any tab and in lower case, holds this text. */
  titleContaining: z.string().optional(),
});

export type ReadFilter = z.infer<typeof filterSchema>;

const READ = method({
  name: 'read',
  request: filterSchema.extend({ ranges: z.array(keyRangeSchema).max(RANGES_PER_MESSAGE) }),
  reply: z.object({ entries: z.array(entrySchema), isComplete: z.boolean() }),
});

export class Reader {
  readonly #overlay: Overlay;
  readonly #store: Store;

  constructor(overlay: Overlay, store: Store) {
    this.#overlay = overlay;
    this.#store = store;

    overlay.rpc.handle(READ, ({ ranges, ...filter }) => {
      const { countMax = Number.POSITIVE_INFINITY } = filter;
      const keys = ranges.flatMap((range) => {
        const found: string[] = [];
        store.visit(range, (key) => !passes(key, filter) || found.push(key) <= countMax);
        return found;
      });
      const [entries = []] = bySize(store.entries(keys.slice(0, countMax)), ({ size }) => size);
      return { entries, isComplete: entries.length === keys.length };
    });
  }

  async read(ranges: readonly KeyRange[], filter: ReadFilter): Promise<Entry[]> {
    const groups = await this.#overlay.lookup.locateAll(ranges, ({ from }) => ringKeyOf(from));

    const readGroup = async ({ placement, items }: (typeof groups)[number]): Promise<Entry[]> => {
      const answers = await Promise.all(
        placement.replicas.map((holder) => attempt(this.#readFrom(holder, items, filter))),
      );
      if (answers.every((answer) => answer === undefined)) throw noHolder();

      const merged = new Map<string, Entry>();
      for (const entry of answers.flatMap((answer) => answer ?? [])) {
        const held = merged.get(entry.key);
        if (held?.digest === entry.digest) continue;

        this.#store.validate(entry);
        merged.set(entry.key, held ? this.#store.combine(held, entry) : entry);
      }
      return [...merged.values()]
        .sort((a, b) => compareText(a.key, b.key))
        .slice(0, filter.countMax);
    };
    return (await Promise.all(groups.map(readGroup))).flat();
  }

  async #readFrom(
    holder: Member,
    ranges: readonly KeyRange[],
    filter: ReadFilter,
  ): Promise<Entry[]> {
    const found: Entry[] = [];
    const sorted = uniqueBy(ranges, ({ from }) => from).sort((a, b) => compareText(a.from, b.from));

    for (let rest of chunks(sorted, RANGES_PER_MESSAGE)) {
      while (rest.length > 0 && found.length < (filter.countMax ?? Number.POSITIVE_INFINITY)) {
        const page = await this.#overlay.rpc.call(holder, READ, { ranges: rest, ...filter });
        found.push(...page.entries);

        const last = page.entries.at(-1);
        if (page.isComplete || !last) break;

        const next = `${last.key}\u0001`;
        rest = rest.flatMap(({ from, to }) =>
          to > next ? { from: from > next ? from : next, to } : [],
        );
      }
    }
    return found;
  }
}

export function noHolder(): PeercqError {
  return new PeercqError('unavailable', 'No peer that holds this answered. Try again in a moment.');
}

function passes(key: string, { containing = '', titleContaining }: ReadFilter): boolean {
  if (titleContaining === undefined) return key.includes(containing);

  const [title = ''] = key.slice(KEY_DIGITS + 1).split('\t');
  return title.toLowerCase().includes(titleContaining);
}
