// An account's catalogue: from names and ids to CQs, in shards by a hash of the name.
import { cqIdOf } from '../../cq/signing/signed-definition.ts';
import { KEY_DIGITS, keyOf, type RingKey } from '../../dht/key.ts';
import { type Entry, entryOf, familyRange, isOf, prefixRange } from '../../replication/entry.ts';
import { catalogueKind, type Listing } from '../../replication/kinds/catalogue-entry.ts';
import type { Replicator } from '../../replication/replicator.ts';
import { compareText } from '../../runtime/collections.ts';
import { PeercqError } from '../../runtime/errors.ts';
import { fractionOf } from '../../runtime/hash.ts';
import { CATALOGUE_SHARDS, ID_PREFIX_MIN_DIGITS } from '../limits.ts';

/** One generation of one name. */
export interface Listed extends Listing {
  readonly id: string;
  readonly name: string;
  readonly generation: number;
}

const ID_PREFIX = new RegExp(`^[0-9a-f]{${ID_PREFIX_MIN_DIGITS},${KEY_DIGITS}}$`);

export class Catalogue {
  readonly shards: readonly RingKey[];
  readonly #account: string;
  readonly #replicator: Replicator;

  constructor(account: string, replicator: Replicator) {
    this.#account = account;
    this.#replicator = replicator;
    this.shards = Array.from({ length: CATALOGUE_SHARDS }, (_, shard) =>
      shardKeyOf(account, shard),
    );
  }

  /** The newest generation of each name that has ever been posted. */
  async latest(names: readonly string[]): Promise<Map<string, Listed>> {
    return new Map((await this.generations(names)).map((cq) => [cq.name, cq]));
  }

  /** Oldest first, for each name. */
  async generations(names: readonly string[]): Promise<Listed[]> {
    const ranges = names.map((name) => prefixRange(namePrefixOf(this.#account, name)));
    return this.#own(await this.#replicator.read(ranges));
  }

  /** A ref is a name, an id, or the start of an id. A name wins. */
  async resolve(refs: readonly string[]): Promise<Listed[]> {
    const named = await this.latest(refs.filter((ref) => !/\p{Cc}/u.test(ref)));
    const found: Listed[] = [];
    for (const ref of refs) found.push(named.get(ref) ?? (await this.#byId(ref)));
    return found;
  }

  /** In order of name and generation. `next` is where the following page starts. */
  async page(
    after: string,
    limit: number,
    search?: string,
  ): Promise<{ cqs: Listed[]; next?: string }> {
    // Names spread evenly, so a little over its share from each shard nearly always fills a page.
    const countMax = Math.ceil((1.25 * limit) / CATALOGUE_SHARDS) + 4;
    const shards = await Promise.all(
      this.shards.map((shard) =>
        this.#replicator.read([{ from: `${shard}/${after}\u0001`, to: familyRange(shard).to }], {
          countMax,
          titleContaining: search?.toLowerCase(),
        }),
      ),
    );

    const ends = shards.flatMap((entries) => entries.slice(countMax - 1).map(positionOf));
    const end = ends.sort()[0];
    const entries = shards
      .flat()
      .filter((entry) => end === undefined || positionOf(entry) <= end)
      .sort((a, b) => compareText(positionOf(a), positionOf(b)));

    const last = entries.length > limit ? entries[limit - 1] : undefined;
    return { cqs: this.#own(entries.slice(0, limit)), next: last ? positionOf(last) : end };
  }

  async #byId(ref: string): Promise<Listed> {
    const ranges = ID_PREFIX.test(ref) ? this.shards.map(familyRange) : [];
    const entries = await this.#replicator.read(ranges, { containing: `\t#${ref}`, countMax: 2 });
    const [first, second] = this.#own(entries);
    if (first && !second) return first;

    throw first && second
      ? new PeercqError(
          'invalid',
          `"${ref}" starts the ids of "${first.name}" and "${second.name}". Give more of the id.`,
        )
      : new PeercqError(
          'not-found',
          `No CQ has the name or id "${ref}". "peercq list --all" shows them.`,
        );
  }

  #own(entries: readonly Entry[]): Listed[] {
    return entries
      .flatMap((entry) => listedOf(entry) ?? [])
      .filter(({ statement }) => statement.account === this.#account);
  }
}

/** Keys are `shard/name<tab>generation<tab>#id`, so that holders find either without reading values. */
export function listingEntryOf({
  name,
  generation,
  statement,
  places,
  isApplied,
}: Listed): Entry<Listing> {
  const { account } = statement;
  const position = `${String(generation).padStart(6, '0')}\t#${cqIdOf(account, name, generation)}`;
  return entryOf(catalogueKind, namePrefixOf(account, name) + position, {
    statement,
    places,
    isApplied,
  });
}

export function listedOf(entry: Entry | undefined): Listed | undefined {
  if (!isOf(catalogueKind, entry)) return undefined;

  const [name = '', generation = ''] = positionOf(entry).split('\t');
  const { statement, places, isApplied } = entry.value;
  return { id: statement.id, name, generation: Number(generation), statement, places, isApplied };
}

function shardKeyOf(account: string, shard: number): RingKey {
  return keyOf('catalogue', account, shard);
}

function namePrefixOf(account: string, name: string): string {
  return `${shardKeyOf(account, Math.floor(fractionOf('name', name) * CATALOGUE_SHARDS))}/${name}\t`;
}

function positionOf({ key }: Entry): string {
  return key.slice(KEY_DIGITS + 1);
}
