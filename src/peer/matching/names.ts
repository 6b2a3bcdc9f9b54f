// Finds peers by name, for CQs that `on` pins to them.
import { keyOf } from '../../dht/key.ts';
import type { Member } from '../../overlay/member.ts';
import type { Overlay } from '../../overlay/overlay.ts';
import { entryOf, familyRange, isOf } from '../../replication/entry.ts';
import { nameKind } from '../../replication/kinds/name-entry.ts';
import type { Replicator } from '../../replication/replicator.ts';
import { uniqueBy } from '../../runtime/collections.ts';
import { attempt } from '../../runtime/errors.ts';
import { NAME_REFRESH_MS } from '../limits.ts';

export class Names {
  readonly #overlay: Overlay;
  readonly #replicator: Replicator;

  constructor(overlay: Overlay, replicator: Replicator) {
    this.#overlay = overlay;
    this.#replicator = replicator;
  }

  async start(): Promise<void> {
    this.#overlay.tasks.every(NAME_REFRESH_MS, () => this.#register());
    await attempt(this.#register());
  }

  /** The live peers that have one of the names. */
  async find(names: readonly string[]): Promise<Member[]> {
    const { membership, lookup, self } = this.#overlay;
    const found = [self, ...membership.alive()];

    if (!membership.isSmall) {
      const ranges = names.map((name) => familyRange(keyOf('peer-name', name)));
      const registered = (await attempt(this.#replicator.read(ranges))) ?? [];
      const peers = registered.flatMap((entry) => (isOf(nameKind, entry) ? entry.value.peer : []));
      const members = await Promise.all(peers.map((peer) => lookup.find(peer)));
      found.push(...members.filter((member) => member !== undefined));
    }

    const named = found.filter(
      ({ name, peer }) => names.includes(name) && membership.stateOf(peer) !== 'suspect',
    );
    return uniqueBy(named, ({ peer }) => peer);
  }

  #register(): Promise<unknown> {
    const { self, tasks } = this.#overlay;
    const key = `${keyOf('peer-name', self.name)}/${self.peer}`;
    return this.#replicator.put({
      entries: [entryOf(nameKind, key, { peer: self.peer, at: tasks.clock.now() })],
    });
  }
}
