import { expect, test } from 'vitest';
import { rowsOfMessage } from '../../../src/sources/live/message.ts';

test.each([
  ['{"a":1}', [{ a: 1 }]],
  ['\ufeff{\r\n  "a": 1\r\n}\r\n', [{ a: 1 }]],
  ['[{"a":1},{"a":2},3]', [{ a: 1 }, { a: 2 }, { value: 3 }]],
  ['{"a":1}\r\n\r\n{"a":2}\n', [{ a: 1 }, { a: 2 }]],
  ['21.5', [{ value: 21.5 }]],
  ['"on"', [{ value: 'on' }]],
  ['ON', [{ value: 'ON' }]],
  ['9007199254740993', [{ value: '9007199254740993' }]],
  ['{"id":9007199254740993,"t":NaN}', [{ id: '9007199254740993', t: null }]],
  [' ', []],
  ['{"a":1}\n{"a":\n{"a":3}', [{ a: 1 }, expect.stringContaining('not valid JSON'), { a: 3 }]],
  ['{\n"a": 1,\n"b":', [expect.stringContaining('not valid JSON')]],
])('%j gives its rows, as text and as bytes', (message, rows) => {
  expect(rowsOfMessage(message)).toEqual(rows);
  expect(rowsOfMessage(Buffer.from(message))).toEqual(rows);
});

test('what is binary, too large or too deep is malformed', () => {
  expect(rowsOfMessage(Buffer.from([0xff, 0x00]))).toEqual(['A message is not UTF-8 text.']);
  expect(rowsOfMessage('x'.repeat(2 ** 20 + 1))).toEqual(['A message is larger than 1MB.']);
  expect(rowsOfMessage('['.repeat(99) + ']'.repeat(99))).toEqual([
    expect.stringContaining('nests'),
  ]);
});
