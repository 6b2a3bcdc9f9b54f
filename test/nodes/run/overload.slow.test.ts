// `peercq run` beyond its memory and its processor time.
import { readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { jsonLines, launch, peercq, scratchFolder } from '../../support/command.ts';
import { eventually } from '../../support/daemon.ts';

const JOIN = 'SELECT a.k FROM s a JOIN s b ON a.k = b.k + 2500';
const linesOf = (count, rowOf) =>
  Array.from({ length: count }, (_, k) => `${JSON.stringify(rowOf(k))}\n`).join('');

function runOnFile(flags, env = {}) {
  const file = join(scratchFolder(), 's.jsonl');
  writeFileSync(
    file,
    linesOf(3000, (k) => ({ k })),
  );
  return peercq(['run', JOIN, '--stream', `s=${file}`, '--memory', '64KB', ...flags], { env });
}

test('spills by default, to the whole answer, and leaves nothing behind', async () => {
  const TMPDIR = scratchFolder();
  const { code, stdout, stderr } = await runOnFile(['--explain'], { TMPDIR });
  expect([code, jsonLines(stdout)]).toEqual([
    0,
    Array.from({ length: 500 }, (_, at) => ({ k: 2500 + at })),
  ]);
  expect(stderr).toMatch(/; exact\.\n\d+ rows \(.*\) are spilled to disk/);
  expect(readdirSync(TMPDIR)).toEqual([]);
});

test('warns of what it has shed', async () => {
  const { code, stderr } = await runOnFile([
    '--overflow',
    'shed',
    '--eviction',
    'pattern',
    '--explain',
  ]);
  expect(code).toBe(0);
  expect(stderr).toMatch(/warning: \d+ rows were evicted .* not exact/);
  expect(stderr).toContain('evicts by arrival pattern');
});

test('removes its spill files when it is interrupted', async () => {
  const TMPDIR = scratchFolder();
  const running = launch(['run', JOIN, '--stream', 's=-', '--memory', '64KB'], {
    env: { TMPDIR },
    input: null,
  });
  running.child.stdin.write(linesOf(3000, (k) => ({ k })));
  await eventually(() => expect(running.stdout).toContain('2999'));
  expect(readdirSync(TMPDIR)).toHaveLength(1);

  running.child.kill('SIGINT');
  expect([await running.exited, readdirSync(TMPDIR)]).toEqual([130, []]);
});

test('throttles a join that falls behind a pipe, and backs off when the pipe slows', async () => {
  const sql =
    "SELECT 1 FROM s [RANGE 2s] a JOIN s [RANGE 2s] b ON regexp_matches(a.k || '-' || b.k, '^(x)$')";
  const running = launch(['run', sql, '--stream', 's=-', '--overflow', 'shed'], { input: null });
  const { stdin } = running.child;
  let rows = 500;
  const writer = setInterval(
    () => stdin.writableNeedDrain || stdin.write(linesOf(rows, (k) => ({ k }))),
    100,
  );
  onTestFinished(() => clearInterval(writer));

  await eventually(() => expect(running.stderr).toContain('not exact for now'), 120_000);
  rows = 1;
  await eventually(() => expect(running.stderr).toContain('exact again'), 120_000);

  clearInterval(writer);
  stdin.end();
  expect(await running.exited).toBe(0);
  expect(running.stderr).toMatch(/\d+ rows met only part of the other windows/);
});
