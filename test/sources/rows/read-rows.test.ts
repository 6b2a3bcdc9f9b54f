import iconv from 'iconv-lite';
import { describe, expect, test } from 'vitest';
import { seededRandom } from '../../../src/runtime/random.ts';
import { readRows } from '../../../src/sources/rows/read-rows.ts';
import { RowTimes } from '../../../src/sources/rows/row-times.ts';

function recorder() {
  const problems = [];
  const record = (line, message) => problems.push(`${line}: ${message}`);
  return { problems, reporter: { skipped: record, warning: record } };
}

async function read(content, format = {}, chunkBytes = 65_536) {
  const bytes = Buffer.from(content);
  async function* chunks() {
    for (let at = 0; at < bytes.length; at += chunkBytes) yield bytes.subarray(at, at + chunkBytes);
  }

  const { problems, reporter } = recorder();
  const rows = [];
  for await (const batch of readRows(chunks(), format, reporter)) rows.push(...batch);
  return { rows: rows.map(({ data }) => data), lines: rows.map(({ line }) => line), problems };
}

const ROWS = [
  { city: 'Zürich', amount: 1234.5, note: 'a, "b"\nc}' },
  { city: 'Köln', amount: -2, note: null },
];
const CSV = 'city,amount,note\nZürich,1234.5,"a, ""b""\nc}"\nKöln,-2,\n';

describe.each([65_536, 1])('in chunks of %i bytes', (chunkBytes) => {
  test.each([
    ['CSV', CSV],
    ['CSV with a byte-order mark and CRLF', `\ufeff${CSV.replaceAll('\n', '\r\n')}`],
    ['CSV with CR and no last newline', CSV.trim().replaceAll('\n', '\r')],
    ['UTF-16', iconv.encode(CSV, 'utf-16')],
    ['UTF-16 without a mark', iconv.encode(CSV, 'utf-16be')],
    [
      'a German export',
      'Umsatz;;\n\ncity;amount;note\nZürich;1.234,50;"a, ""b""\nc}"\n;;\nKöln; -2 ;NULL\n',
    ],
    ['tabs', 'city\tamount\tnote\nZürich\t$1,234.50\t"a, ""b""\nc}"\nKöln\t(2)\t\n'],
    ['JSON Lines', `${ROWS.map((row) => JSON.stringify(row)).join('\r\n\r\n')}`],
    ['a JSON array', JSON.stringify(ROWS, null, 2)],
    [
      'the features of GeoJSON',
      JSON.stringify({ type: 'FeatureCollection', features: ROWS, bbox: [0] }),
    ],
    ['objects as jq prints them', ROWS.map((row) => JSON.stringify(row, null, 2)).join('\n')],
  ])('reads %s', async (_, content) => {
    expect(await read(content, {}, chunkBytes)).toMatchObject({ rows: ROWS, problems: [] });
  });
});

test.each([
  ['CSV', `city,amount,note\n${'Zürich,1234.5,"a, ""b""\r\nc}"\r\nKöln,-2,\r\n'.repeat(1000)}`],
  ['JSON', JSON.stringify(Array(1000).fill(ROWS).flat())],
])('%s longer than its sample may be cut anywhere', async (_, content) => {
  expect((await read(content, {}, 7)).rows).toEqual(Array(1000).fill(ROWS).flat());
});

test('a code page is guessed with a warning, or named', async () => {
  expect(await read(iconv.encode(CSV, 'latin1'))).toMatchObject({
    rows: ROWS,
    problems: [expect.stringContaining('--charset')],
  });
  expect(
    (await read(iconv.encode('a\n東京\n', 'shift_jis'), { charset: 'shift_jis' }, 1)).rows,
  ).toEqual([{ a: '東京' }]);
});

test('a stray byte costs one character, and text among numbers is pointed out', async () => {
  const stray = Buffer.concat([Buffer.from('a,b\nKöln,x'), Buffer.from([0xff, 0x0a])]);
  expect(await read(stray)).toMatchObject({
    rows: [{ a: 'Köln', b: 'x\ufffd' }],
    problems: [expect.any(String)],
  });
  expect((await read('n\n1\n２\nabout 3\n4\n5\n')).problems).toEqual([
    expect.stringMatching(/^4: .*about 3/),
  ]);
  expect((await read('{"a": NaN, "b": "NaN"}')).rows).toEqual([{ a: null, b: 'NaN' }]);
});

test('codes and long ids stay text', async () => {
  const cells = [
    '007',
    '9007199254740993',
    '192.168.100.200',
    '1.2.3',
    '12e345',
    '2024-01-31',
    'NA',
  ];
  expect(
    (await read(`a,b\n${cells.map((cell) => `${cell},1`).join('\n')}`)).rows.map(({ a }) => a),
  ).toEqual(cells);
  expect((await read('{"id":9007199254740993,"t":"x 9007199254740993","n":1e999}')).rows).toEqual([
    { id: '9007199254740993', t: 'x 9007199254740993', n: '1e999' },
  ]);
});

test('1.299 is settled by the locale, or else read as English with a warning', async () => {
  const csv = 'a;b\nx;1.299\n';
  expect(await read(csv, { locale: 'de' })).toMatchObject({ rows: [{ b: 1299 }], problems: [] });
  expect(await read(csv)).toMatchObject({
    rows: [{ b: 1.299 }],
    problems: [expect.stringMatching(/^2: .*--locale/)],
  });
});

test.each([
  ['a,b\n"x\ny",1\n1,2,3\n4,5\n', [2, 5], /^4: .*3 cells.*quotes/],
  ['{"a":1}\n\n{"a":\n{"a":2}\n', [1, 4], /^3: .*not valid JSON/],
  ['[\n{"a":1},\n7,\n{"a":2}\n]', [2, 4], /^3: .*not a JSON object/],
  [`{"a":1}\n{"a":${'['.repeat(9000)}${']'.repeat(9000)}}\n`, [1], /^2: .*64 levels/],
])(
  'a malformed row costs only itself, and is known by its line (%#)',
  async (content, lines, problem) => {
    expect(await read(content)).toMatchObject({
      lines,
      problems: [expect.stringMatching(problem)],
    });
  },
);

test.each([
  ['a,b\n1,2\n3,"4\n5,6\n', /line 3: .*never closed/],
  ['[{"a":1},\n{"a":', /line 2: .*cut short/],
  ['PAR1\0\0\0', /Parquet/],
  ['<!DOCTYPE html>', /HTML/],
])('%j cannot be read', async (content, message) => {
  await expect(read(content)).rejects.toThrow(message);
});

describe('times', () => {
  function stamp(values, format = {}) {
    const { problems, reporter } = recorder();
    const times = new RowTimes({ field: 'ts', ...format }, reporter);
    const rows = values.flatMap((TS, index) => times.stamp([{ line: index + 2, data: { TS } }]));
    times.settle();
    return {
      days: rows.map(({ time }) => new Date(time).toISOString().slice(5, 10)),
      rows,
      problems,
    };
  }

  test('a later date settles the order of day and month for the earlier ones', () => {
    expect(stamp(['01/02/2024', '03/03/2024', '13/02/2024']).days).toEqual([
      '02-01',
      '03-03',
      '02-13',
    ]);
    expect(stamp(['01/02/2024', '02/13/2024']).days).toEqual(['01-02', '02-13']);
  });

  test('dates that nothing settles, or that disagree, stop the reading', () => {
    expect(() => stamp(['01/01/2024', '01/02/2024'])).toThrow(
      /line 3: .*01\/02\/2024.*--date-order/,
    );
    expect(() => stamp(['13/02/2024', '02/13/2024'])).toThrow(/line 3: .*02\/13\/2024/);
    expect(stamp(['01/02/2024'], { dateOrder: 'dmy' }).rows[0].data).toEqual({
      TS: '2024-02-01T00:00:00.000Z',
    });
  });

  test('numbers that look like dates draw a warning, unless their unit is given', () => {
    expect(stamp([45296.4, 45297]).problems).toEqual([expect.stringContaining('spreadsheet')]);
    expect(stamp([20240131]).problems).toEqual([expect.stringContaining('separators')]);
    expect(stamp([45296], { unit: 'ms' }).problems).toEqual([]);
  });

  test('a row without a time is reported and skipped', () => {
    expect(stamp(['2024-01-01', 'soon', null, 1.7e15, '99/99/2024']).problems).toEqual([
      expect.stringMatching(/^3: .*soon/),
      '4: It has no ts.',
      expect.stringMatching(/^5: .*--time-unit/),
      expect.stringMatching(/^6: .*is not a time/),
    ]);
  });
});

test('a plain number in CSV is the very number that its text spells', async () => {
  const random = seededRandom(1);
  const cells = Array.from({ length: 3000 }, (_, n) =>
    ((random() - 0.5) * 10 ** (n % 11)).toFixed(n % 13),
  );
  const { rows } = await read(`n,m\n${cells.map((cell) => `${cell},0\n`).join('')}`);
  expect(rows.map(({ n }) => n)).toEqual(cells.map((cell) => Number(cell) + 0));

  const odd = await read('n,m\n007,0\n-,0\n1.,0\n1.2.3,0\n-01,0\n');
  expect(odd.rows.map(({ n }) => n)).toEqual(['007', '-', '1.', '1.2.3', '-01']);
});
