// Storage that ends with the process, for an embedded peer that must leave no file.
import type { Change, Row, Storage, Table } from '../../src/runtime/storage.ts';

export function memoryStorage(): Storage {
  const tables: Record<Table, Map<string, unknown>> = { entries: new Map(), local: new Map() };

  return {
    get: (table, key) => tables[table].get(key),
    async *scan(table: Table): AsyncIterable<Row[]> {
      yield [...tables[table]];
    },
    async write(changes: readonly Change[]): Promise<void> {
      for (const { table, key, value } of changes) {
        if (value === undefined) tables[table].delete(key);
        else tables[table].set(key, value);
      }
    },
    async close(): Promise<void> {},
  };
}
