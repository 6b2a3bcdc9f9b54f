// Makes windows in memory. The queries that are handed the same instance share identical windows.
import { MemoryWindow } from './memory-window.ts';
import { RowLog } from './row-log.ts';
import type { StoreProvider, WindowStore } from './store.ts';

export class MemoryStores implements StoreProvider {
  readonly #shared = new Map<string, { readonly log: RowLog; users: number }>();

  /** The rows in shared windows, each counted once. */
  get sharedRows(): number {
    return [...this.#shared.values()].reduce((sum, { log }) => sum + log.size, 0);
  }

  /** What the windows count beyond one copy of the rows that they share. */
  get duplicateBytes(): number {
    let duplicates = 0;
    for (const { log } of this.#shared.values()) {
      const sizes = Array.from(log.readers, ({ bytes }) => bytes).sort((a, b) => a - b);
      duplicates += sizes.slice(0, -1).reduce((sum, size) => sum + size, 0);
    }
    return duplicates;
  }

  window(shareKey: string | undefined): WindowStore {
    if (shareKey === undefined) return new MemoryWindow();

    const shared = this.#shared.get(shareKey) ?? { log: new RowLog(0), users: 0 };
    this.#shared.set(shareKey, shared);
    shared.users++;

    return new MemoryWindow({
      log: shared.log,
      release: () => {
        if (--shared.users === 0) this.#shared.delete(shareKey);
      },
    });
  }
}
