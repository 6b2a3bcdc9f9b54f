// Stream joins and aggregates: against d2mini and db-ivm, from files against DuckDB, and on peers.
import { inParts } from '../support/parts.ts';
import { fromFiles } from './files.ts';
import { inMemory } from './in-memory.ts';
import { onPeers } from './peers.ts';

const RIVALS = ['d2mini', 'db-ivm'];

export const run = inParts({
  equi: (bench) => inMemory(bench, 'equi', RIVALS, 4),
  threeWay: (bench) => inMemory(bench, 'threeWay', RIVALS),
  band: (bench) => inMemory(bench, 'band', RIVALS),
  sliding: (bench) => inMemory(bench, 'sliding', []),
  files: fromFiles,
  peers: onPeers,
});
