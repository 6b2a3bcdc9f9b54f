import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { createServer as createSecureServer } from 'node:https';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { expect, onTestFinished, test } from 'vitest';
import { certificate } from '../../sources/origins.ts';
import { commandPath, jsonLines, peercq, scratchFolder } from '../../support/command.ts';

const ORDERS = 'id,ts\n1,2024-01-01T00:00:00Z\n2,2024-01-01T00:01:00Z\n3,2024-01-01T00:20:00Z\n';
const PAYMENTS = [
  { order_id: 3, amount: 30, at: 1704068460 },
  { order_id: 2, amount: 20, at: 1704067800 },
  { order_id: 1, amount: 10, at: 1704067500 },
];

function file(content) {
  const path = join(scratchFolder(), 'rows');
  writeFileSync(path, content);
  return path;
}

test('joins a CSV file with a JSON array at a URL, gzipped and newest first', async () => {
  const server = createServer((request, response) => {
    if (request.url === '/old') response.writeHead(302, { location: '/new' }).end();
    else response.end(gzipSync(JSON.stringify(PAYMENTS)));
  }).listen(0, '127.0.0.1');
  onTestFinished(() => server.close());
  await once(server, 'listening');

  const { stdout, stderr } = await peercq([
    'run',
    'SELECT o.id, p.amount FROM orders [RANGE 5m] o JOIN payments [RANGE 5m] p ON o.id = p.order_id',
    ...['--stream', `orders=${file(ORDERS)}`, '--time', 'ts', '--time', 'payments=at'],
    ...['--stream', `payments=http://127.0.0.1:${server.address().port}/old`],
  ]);
  expect(stderr).toBe('');
  expect(stdout).toBe('{"id":1,"amount":10}\n{"id":3,"amount":30}\n');
});

test('reads an https URL under the authority that --ca names, and not without it', async () => {
  const keys = certificate(30);
  const server = createSecureServer(keys, (_, response) => response.end(ORDERS));
  onTestFinished(() => server.close());
  await once(server.listen(0, '127.0.0.1'), 'listening');

  const url = `https://127.0.0.1:${server.address().port}/orders.csv`;
  const args = ['run', 'SELECT id FROM s LIMIT 1', '--stream', `s=${url}`];
  expect(await peercq([...args, '--ca', file(keys.cert)])).toMatchObject({ stdout: '{"id":1}\n' });
  expect(await peercq(args)).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/certificate/),
  });
});

test('warns that PHENOMENA without --time goes by arrival', async () => {
  const sql =
    'SELECT * FROM PHENOMENA(s, source => id, value => 1, persistency => 1, spread => 9, span => 1s)';
  const { stderr } = await peercq(['run', sql, '--stream', `s=${file(ORDERS)}`]);
  expect(stderr).toMatch(/Without --time/);
});

test('with --lateness a pipe is answered as it comes, and late rows are counted', async () => {
  const sql = 'SELECT count(*) AS n FROM s [RANGE 10ms SLIDE 10ms]';
  const args = ['run', sql, '--stream', 's=-', '--time', 't', '--lateness', '2ms'];
  const child = spawn(process.execPath, [commandPath(), ...args]);
  onTestFinished(() => child.kill());
  const seen = { stdout: '', stderr: '' };
  for (const name of ['stdout', 'stderr']) child[name].on('data', (text) => (seen[name] += text));

  child.stdin.write('{"t":1}\n{"t":11}\n{"t":9}\n{"t":12}\n');
  await expect.poll(() => seen.stdout).toBe('{"n":2}\n');
  child.stdin.end('{"t":3}\n');
  await once(child, 'close');

  expect(seen.stdout).toBe('{"n":2}\n{"n":2}\n');
  expect(seen.stderr).toContain('1 of the 5 rows of s came late');
});

test('reports a malformed row by its line and a column that no row has, and goes on', async () => {
  const input = '{"amount":1}\n{"amount":\n{"amount":3}\n';
  const { code, stdout, stderr } = await peercq(
    ['run', 'SELECT amuont FROM s', '--stream', 's=-'],
    { input },
  );

  expect([code, jsonLines(stdout).length]).toEqual([0, 2]);
  expect(stderr).toContain('standard input, line 2 was skipped');
  expect(stderr).toContain('No row of s has a column amuont, so it was NULL. Did you mean amount?');
});

test('CSV output keeps formulas as text, and numbers as numbers', async () => {
  const input = JSON.stringify([{ a: '=1+1', b: -5, c: 'x,"y"', d: null }]);
  const { stdout } = await peercq(
    ['run', 'SELECT * FROM s', '--stream', 's=-', '--format', 'csv'],
    { input },
  );
  expect(stdout).toBe(`a,b,c,d\n'=1+1,-5,"x,""y""",\n`);
});

test('a table shows the final answer of a changelog, in order and without control characters', async () => {
  const sql = 'SELECT k, count(*) AS n FROM s GROUP BY k ORDER BY n DESC LIMIT 2';
  const rows = file('k\na\nz\x1b[2J\nz\x1b[2J\nz\x1b[2J\nb\nb\n');
  const { stdout } = await peercq(['run', sql, '--stream', `s=${rows}`, '--format', 'table']);
  expect(stdout).toBe('k      n\nz [2J  3\nb      2\n');
});

test.each([
  [
    ['SELECT id FORM s'],
    2,
    /column 11 of the query: .*Did you mean FROM\?\n {2}SELECT id FORM s\n {12}\^/,
  ],
  [['SELECT id FROM s', '--time', 'tss'], 2, /no time in tss\. Did you mean ts\?/],
  [
    ['SELECT * FROM s a, s b', '--memory', '1KB', '--overflow', 'fail'],
    1,
    /outgrew its memory of 1KB.*--memory/,
  ],
  [['SELECT * FROM t', '--stream', 't=missing.csv'], 1, /missing\.csv: There is no such file/],
])('%j stops with a message', async (args, code, message) => {
  const result = await peercq(['run', ...args, '--stream', `s=${file(ORDERS)}`]);
  expect(result).toEqual({ code, stdout: '', stderr: expect.stringMatching(message) });
});

test('explain shows one fused join with its indexes and pushed filters', async () => {
  const { stdout } = await peercq([
    'explain',
    'SELECT a.x FROM a [RANGE 5m] JOIN b [ROWS 9] ON a.k = b.k JOIN c ON c.v > b.v WHERE a.x = 1',
  ]);
  expect(stdout.split('\n').slice(0, 9)).toEqual([
    'project a.x',
    '└─ join 3-way on c.v > b.v AND a.k = b.k',
    '   │  a [RANGE 5m] probes b (hash index on b.k), then c (ordered index on c.v)',
    '   │  b [ROWS 9] probes a (hash index on a.k), then c (ordered index on c.v)',
    '   │  c [UNBOUNDED] probes b (ordered index on b.v), then a (hash index on a.k)',
    '   ├─ filter a.x = 1',
    '   │  └─ scan a',
    '   ├─ scan b',
    '   └─ scan c',
  ]);
});
