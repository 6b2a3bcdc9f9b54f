// Stores on virtual disks, and a kind of entry whose merge is plain to see.
import { z } from 'zod';
import { VirtualDisk } from '../../sim/world/virtual-disk.ts';
import { keyOf } from '../../src/dht/key.ts';
import { entryOf } from '../../src/replication/entry.ts';
import { logHeadKind, recordKind } from '../../src/replication/log/record.ts';
import { Store } from '../../src/replication/store.ts';

/** A set of words, merged by union. */
export const wordsKind = {
  name: 'words',
  schema: z.array(z.string()),
  merge: (a, b) => [...new Set([...a, ...b])].sort(),
};

export function wordsAt(name, ...words) {
  return entryOf(wordsKind, keyOf(name), words);
}

export function holderOn({ timeline, tasks }, kinds = [wordsKind, recordKind, logHeadKind]) {
  const disk = new VirtualDisk(timeline, tasks.random, () => {});
  const open = () => new Store(disk.mount(tasks.clock), kinds, tasks.clock);
  const contents = () =>
    Object.fromEntries(Array.from(disk.tables.entries, ([key, { value }]) => [key, value]));

  return { disk, open, contents, store: open() };
}
