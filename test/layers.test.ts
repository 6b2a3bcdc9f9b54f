// The rules of the tree: who may import whom, and who may touch the real clock and real randomness.
import { readdirSync, readFileSync } from 'node:fs';
import { posix } from 'node:path';
import { expect, test } from 'vitest';

/** A folder imports only from itself and from the rows above it. */
const ROWS = [
  ['src/runtime'],
  ['src/dht'],
  ['src/values'],
  ['src/sql'],
  ['src/cq'],
  ['src/partitioning'],
  ['src/operators'],
  ['src/overlay'],
  ['src/sources'],
  ['src/replication'],
  ['src/monitors'],
  ['src/monitors/watches'],
  ['src/monitors/streams'],
  ['src/notify'],
  ['src/peer'],
  ['src/peer/matching'],
  ['src/peer/owner', 'src/peer/initiator'],
  ['src/peer/executor'],
  ['src/peer/reports'],
  ['src/peer/wiring.ts', 'src/peer/lifecycle.ts', 'src/peer/peer.ts'],
  ['sim'],
  ['nodes/terminal'],
  ['nodes/files'],
  ['nodes/api'],
  ['nodes/client'],
  ['nodes/dashboard'],
  ['nodes/daemon'],
  ['nodes/run'],
  ['nodes/standalone', 'nodes/library', 'nodes/demo'],
  ['nodes/cli', 'nodes/main.ts'],
];

const RELATIVE_IMPORT = /\b(?:from|import)\s*\(?\s*'(\.[^']*)'/g;

const AMBIENT =
  /\b(?:Date\.now|performance\.now|process\.hrtime|Math\.random|AbortSignal\.timeout)\b|(?<![.\w])set(?:Timeout|Interval)\b|new Date\(\)|node:timers/;

const files = ['src', 'nodes', 'sim']
  .flatMap((root) => readdirSync(root, { recursive: true }).map((name) => `${root}/${name}`))
  .map((path) => path.replaceAll('\\', '/'))
  .filter((path) => /\.tsx?$/.test(path))
  .map((path) => ({ path, code: withoutComments(readFileSync(path, 'utf8')) }));

const imports = files.flatMap(({ path, code }) =>
  Array.from(code.matchAll(RELATIVE_IMPORT), ([, relative]) => ({
    from: path,
    to: posix.join(posix.dirname(path), relative),
  })),
);

function withoutComments(code) {
  return code.replace(/^\s*(?:\/\/|\/\*|\*\s|\*\/).*$/gm, '');
}

function rowOf(path) {
  return ROWS.findLastIndex((folders) =>
    folders.some((folder) => `${path}/`.startsWith(`${folder}/`)),
  );
}

/** A path that leads back to its start, if the edges have one. */
function cycleIn(edges) {
  const next = new Map();
  for (const { from, to } of edges) next.set(from, [...(next.get(from) ?? []), to]);

  const cleared = new Set();
  const search = (node, path) => {
    if (path.includes(node)) return [...path.slice(path.indexOf(node)), node];
    if (cleared.has(node)) return undefined;

    for (const to of next.get(node) ?? []) {
      const cycle = search(to, [...path, node]);
      if (cycle) return cycle;
    }
    cleared.add(node);
    return undefined;
  };
  return [...next.keys()].map((node) => search(node, [])).find(Boolean);
}

/** The import as one between the two sibling folders at which its paths part, if they part at such. */
function betweenFolders({ from, to }) {
  const [a, b] = [from, to].map((path) => path.split('/').slice(0, -1));
  const at = a.findIndex((name, depth) => name !== b[depth]);
  if (at === -1 || at >= b.length) return [];
  return { from: a.slice(0, at + 1).join('/'), to: b.slice(0, at + 1).join('/') };
}

test('every file belongs to a layer', () => {
  expect(files.map(({ path }) => path).filter((path) => rowOf(path) === -1)).toEqual([]);
});

test('a folder imports only from the rows above it', () => {
  expect(imports).toContainEqual({ from: 'src/dht/key.ts', to: 'src/runtime/hash.ts' });
  expect(imports.filter(({ from, to }) => rowOf(to) > rowOf(from))).toEqual([]);
});

test('no files, and no sibling folders, import each other in a circle, even for types', () => {
  const folders = imports.flatMap(betweenFolders);
  expect(cycleIn(imports)).toBeUndefined();
  expect(cycleIn(folders)).toBeUndefined();

  const backwards = { from: 'src/sql/syntax/parser.ts', to: 'src/sql/binding/binder.ts' };
  expect(cycleIn([...folders, betweenFolders(backwards)])).toContain('src/sql/syntax');
});

test('of what people run, only the sim command imports the simulator', () => {
  const importers = imports.filter(
    ({ from, to }) => to.startsWith('sim/') && !from.startsWith('sim/'),
  );
  expect([...new Set(importers.map(({ from }) => from))]).toEqual(['nodes/cli/commands/sim.ts']);
});

test('in src, only the runtime reads the real clock or draws unseeded numbers', () => {
  const ambient = files.filter(({ code }) => AMBIENT.test(code)).map(({ path }) => path);

  expect(ambient).toContain('src/runtime/clock.ts');
  expect(ambient.filter((path) => /^src\/(?!runtime\/)/.test(path))).toEqual([]);
});
