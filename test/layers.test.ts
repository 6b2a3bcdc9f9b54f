// The rules of the tree: who may import whom, and who may touch the real clock and real randomness.
import { readdirSync, readFileSync } from 'node:fs';
import { posix } from 'node:path';
import { expect, test } from 'vitest';

/** A folder imports only from itself and from the rows above it. */
const ROWS = [
  ['src/runtime'],
  ['src/dht'],
  ['src/cq'],
  ['src/partitioning'],
  ['src/operators'],
  ['src/overlay'],
  ['src/sources'],
  ['src/replication'],
  ['src/monitors'],
  ['src/notify'],
  ['src/peer'],
  ['nodes/terminal'],
  ['nodes/files'],
  ['nodes/dashboard'],
  ['nodes/api'],
  ['nodes/client'],
  ['nodes/dashboard/page'],
  ['nodes/daemon'],
  ['nodes/run'],
  ['nodes/library', 'nodes/demo', 'sim'],
  ['nodes/cli', 'nodes/main.ts'],
];

const RELATIVE_IMPORT = /\b(?:from|import)\s*\(?\s*'(\.[^']*)'/g;

const AMBIENT =
  /\b(?:Date\.now|performance\.now|process\.hrtime|Math\.random|AbortSignal\.timeout)\b|(?<![.\w])set(?:Timeout|Interval)\b|new Date\(\)|node:timers/;

const files = ['src', 'nodes', 'sim']
  .flatMap((root) => readdirSync(root, { recursive: true }).map((name) => `${root}/${name}`))
  .map((path) => path.replaceAll('\\', '/'))
  .filter((path) => path.endsWith('.ts'))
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

test('every file belongs to a layer', () => {
  expect(files.map(({ path }) => path).filter((path) => rowOf(path) === -1)).toEqual([]);
});

test('a folder imports only from the rows above it', () => {
  expect(imports).toContainEqual({ from: 'src/dht/key.ts', to: 'src/runtime/hash.ts' });
  expect(imports.filter(({ from, to }) => rowOf(to) > rowOf(from))).toEqual([]);
});

test('in src, only the runtime reads the real clock or draws unseeded numbers', () => {
  const ambient = files.filter(({ code }) => AMBIENT.test(code)).map(({ path }) => path);

  expect(ambient).toContain('src/runtime/clock.ts');
  expect(ambient.filter((path) => /^src\/(?!runtime\/)/.test(path))).toEqual([]);
});
