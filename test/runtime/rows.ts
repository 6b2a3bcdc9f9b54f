// Every row of a table.

export async function rowsOf(storage, table) {
  const all = [];
  for await (const rows of storage.scan(table)) all.push(...rows);
  return all;
}
